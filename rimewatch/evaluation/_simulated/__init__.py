"""Simulated turbines for the evaluations of vibration and flaps."""
