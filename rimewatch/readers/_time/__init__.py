"""Stamps to UTC, on each turbine's grid."""
