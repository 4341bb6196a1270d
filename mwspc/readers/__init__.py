"""Users' data in; subgroups out.

A file (formats/) or a frame (containers/) becomes a Table, and grouping/ makes subgroups of it.
reading.py joins those steps.
"""
