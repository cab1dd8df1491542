"""One turbine's rows as labelled windows."""
