"""What a piece of text means: a number, a duration, a date, or the name of a column.

Nothing here knows of files or tables. The same rules therefore serve to find a header, to tell what
a column is for, and to read it.
"""
