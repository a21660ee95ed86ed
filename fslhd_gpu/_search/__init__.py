"""The host controllers, one per method, and the loop that runs them on any backend."""
