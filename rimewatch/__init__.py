"""Icing detection and loss accounting for wind turbines: frames in, frames out."""

__version__ = "0.1.0"
