"""Real years with generated troubles and ice written in, and what the default method makes of them."""
