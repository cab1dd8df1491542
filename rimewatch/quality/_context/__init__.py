"""Checks that need more than the file: the turbine's known curve, and its neighbours."""
