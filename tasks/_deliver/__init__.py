"""Messages and reports."""
