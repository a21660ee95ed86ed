"""A model of a response: the Gaussian process, what it says, and where to run next."""
