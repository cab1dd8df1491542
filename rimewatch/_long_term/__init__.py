"""The long term: the measured losses, carried over the years of a reanalysis."""
