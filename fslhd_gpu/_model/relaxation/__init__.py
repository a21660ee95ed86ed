"""Moves every run at once, along the gradient of the measure."""
