"""Refresh, train, score and backfill, and apply people's decisions."""
