"""Runs the CUDA backend with no GPU. It shows that the logic is right, and nothing about speed."""
