"""Each interval's cause, energy, doubt and money."""
