"""A column to the field that it holds."""
