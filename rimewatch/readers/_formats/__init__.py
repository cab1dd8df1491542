"""Bytes to a raw table."""
