"""Long and wide tables to one column a signal, and rows to their turbines."""
