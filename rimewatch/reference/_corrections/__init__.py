"""What moves a turbine's curve away from its bins, and other witnesses of its wind."""
