"""The classifiers, and the check routine."""
