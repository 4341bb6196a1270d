"""From a table to subgroups. Start at measurements.py."""
