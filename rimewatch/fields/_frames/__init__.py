"""The tables that stages hand on, and what each promises."""
