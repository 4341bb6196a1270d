"""From logged subgroups to events, which are what the monitor tells. Start at `judging.py`."""
