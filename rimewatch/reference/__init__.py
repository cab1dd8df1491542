"""What a turbine does in warm weather, by wind speed and direction."""
