"""People's decisions and their queue, and closed months."""
