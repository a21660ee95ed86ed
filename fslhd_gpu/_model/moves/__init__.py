"""Changes to a design that keep it Latin."""
