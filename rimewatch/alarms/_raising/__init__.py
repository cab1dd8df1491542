"""From scored intervals to alarms."""
