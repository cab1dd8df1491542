"""Every field, by where it comes from."""
