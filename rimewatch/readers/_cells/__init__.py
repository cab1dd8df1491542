"""Cells to values in the catalogue's units."""
