"""What goes round a run: its artifacts, its watchers and its memory."""
