"""A blade's healthy state, and the verdicts on its recordings."""
