"""A period's statement, and its files."""
