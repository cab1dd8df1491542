"""Measure the methods against known truth."""
