"""The method in plain float64 NumPy: grid, construction, moves, criteria and designs."""
