"""The runs that a user's rules allow."""
