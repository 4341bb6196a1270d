"""From Python's containers to a table, or straight to subgroups if they have no columns."""
