"""What is left to score, and what scoring found."""
