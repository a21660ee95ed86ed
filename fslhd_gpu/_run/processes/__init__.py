"""Starts a simulator, waits for it, and ends every process that it started."""
