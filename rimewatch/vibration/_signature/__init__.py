"""The signs of added mass."""
