"""Schedules for running the flows unattended."""
