"""Publishing, and every query that a page or a command shows."""
