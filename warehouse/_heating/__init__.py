"""The heated turbines' days beside their neighbours: read from the verdicts, and kept."""
