"""What the pages and the API ask of a site."""
