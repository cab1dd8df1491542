"""Evaluations on real farms."""
