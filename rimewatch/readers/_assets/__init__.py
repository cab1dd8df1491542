"""A table of turbines, with their positions and sizes, to settings."""
