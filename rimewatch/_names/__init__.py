"""Names that come from outside."""
