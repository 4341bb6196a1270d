"""From a table to subgroups in time order, with notes and doubts. Start at subgrouping.py.

Whatever the user did not say is inferred, where only one reading is sensible. Where another reading
is likely too, the data are charted with a *doubt* that names the options for it, and where none
stands out they are refused. A *note* says what was assumed.
"""
