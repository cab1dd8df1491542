"""What programs read: JSON for tools, and figures for monitors."""
