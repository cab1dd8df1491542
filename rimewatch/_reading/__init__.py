"""What the readers hand to the checks: a reading, and the questions that it leaves open."""
