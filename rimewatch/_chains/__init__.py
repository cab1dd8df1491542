"""Arithmetic on chains of states along a series."""
