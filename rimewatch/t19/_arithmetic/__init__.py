"""The tool's curve, classes and sums."""
