"""Checks on SCADA rows. `analyze` and the Great Expectations gate apply the same ones."""
