"""Icing detection and loss accounting for wind turbines: frames in, frames out."""
