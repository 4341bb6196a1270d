"""From an export to the subgroups that it has for each chart. Start at `intake.py`."""
