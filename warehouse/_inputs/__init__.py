"""What was loaded: SCADA, weather, log entries, prices and recordings."""
