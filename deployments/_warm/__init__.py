"""Start each run of `serve` in a process that has everything loaded."""
