"""What a result and a site show in a notebook."""
