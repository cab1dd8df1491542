"""Intervals summed into events and periods, and the cautions on those."""
