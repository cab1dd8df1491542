"""The application, its guard, and the sites behind it."""
