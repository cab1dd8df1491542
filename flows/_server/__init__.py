"""The Prefect server that a site's flows run on."""
