"""Sites on a work pool of the user's own Prefect server, run by workers on several machines."""
