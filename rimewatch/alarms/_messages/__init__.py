"""News of alarms: its threads, its words and its delivery."""
