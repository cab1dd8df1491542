"""Versions of references and models, and which is in use."""
