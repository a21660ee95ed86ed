"""Learns from results: a surrogate of each response, what it says, and the runs to make next."""
