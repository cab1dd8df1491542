"""Load inbox files through the gate, and take them out again."""
