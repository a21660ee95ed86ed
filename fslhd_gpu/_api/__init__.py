"""The public functions and classes, one to a file, and the two things that they share."""
