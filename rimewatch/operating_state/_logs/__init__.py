"""What logs, labels and exclusions say."""
