"""Renders findings, and computes none."""
