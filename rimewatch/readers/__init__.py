"""Operators' files in, frames in catalogue names and units out."""
