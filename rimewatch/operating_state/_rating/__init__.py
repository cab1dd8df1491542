"""What power a turbine can make."""
