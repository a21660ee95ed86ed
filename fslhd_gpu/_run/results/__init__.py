"""Reads what a run gave: its printed lines, its results files, and the user's patterns."""
