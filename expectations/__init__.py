"""The Great Expectations gate between the readers and the warehouse."""
