"""The reference bins, and the look-up of rows in them."""
