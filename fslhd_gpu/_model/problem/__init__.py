"""What a backend is given: columns of levels, and the measure that scores them."""
