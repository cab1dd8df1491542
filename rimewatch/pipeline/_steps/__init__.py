"""One turbine's steps from rows to results."""
