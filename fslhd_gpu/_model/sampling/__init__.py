"""Random designs, for Monte Carlo work."""
