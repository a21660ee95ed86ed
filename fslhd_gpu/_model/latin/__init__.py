"""What makes a design Latin: its grid of cells, its construction and its validation."""
