"""What `run` is made of: its options, the loop, the books that it keeps, and added runs."""
