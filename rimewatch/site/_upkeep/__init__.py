"""A site's small files: its settings, its faults and whether it is at rest."""
