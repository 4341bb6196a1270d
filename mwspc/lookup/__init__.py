"""The table of limits: its format, its build, and the choice between it and computation."""
