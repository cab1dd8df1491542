"""Where a turbine fell short: its sensors, its wind, its habits and its episodes."""
