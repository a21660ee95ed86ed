"""Run sheets: anyone's to read, and ours to write."""
