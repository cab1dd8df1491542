"""The farm's model and its classifiers."""
