"""From new subgroups to their statistics and limits. Start at `scheme.py`.

This part decides whether a subgroup signals, and nothing else. It reads no files and writes no
reports, and what it remembers of earlier subgroups is a few numbers.
"""
