"""From a user's factors to the columns that are searched, and back to values."""
