"""From Python's containers to a table, or straight to subgroups if they have no columns.

Whatever has names or an index goes through frames.py and becomes a `Table`, to be grouped just as a
file is. Lists and arrays leave nothing to infer, so arrays.py takes them by a shorter road.
"""
