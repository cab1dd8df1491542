"""From scored intervals to events and energy."""
