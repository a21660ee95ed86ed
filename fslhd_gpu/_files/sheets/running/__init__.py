"""The parts of a sheet whose runs are being made. `sheets/fill.py` puts them together."""
