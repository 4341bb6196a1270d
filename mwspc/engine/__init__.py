"""The paper's method: its statistic, and from a design to its run lengths and its limits.

Each folder builds on the one before. kernels/ gives the chance of a signal for one reference,
runlength/ averages the run length over references, search/ finds the limits that meet a criterion,
and lookup/ keeps those in a table.
"""
