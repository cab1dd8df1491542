"""What starts a run between its scheduled times."""
