"""Options, questions, help and tables on a terminal."""
