"""From a table to subgroups. Start at subgrouping.py."""
