"""What every layer may use: types, checks, errors, limits and pacing."""
