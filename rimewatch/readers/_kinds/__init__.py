"""One reader each for SCADA, weather, forecasts, logs and prices."""
