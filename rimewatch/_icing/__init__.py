"""The default method: where a turbine fell short, and whether ice was the cause."""
