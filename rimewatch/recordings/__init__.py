"""High-rate recordings of vibration and loads: reading, describing and checking them."""
