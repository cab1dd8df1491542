"""Real years with generated troubles and ice written in, and the default method on them."""
