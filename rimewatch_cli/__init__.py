"""The rimewatch command."""
