"""The backends, which advance and score batches of chains. See `protocol`."""
