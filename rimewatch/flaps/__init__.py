"""Faults of trailing-edge flaps from blade loads (Gamberini and Abdallah 2024)."""
