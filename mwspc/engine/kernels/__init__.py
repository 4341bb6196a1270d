"""The kernels say how likely a chart is to signal, once its reference sample is known.

The m ordered reference values cut the line into m + 1 cells, and the chart sees only which cell a
new value falls in. A kernel takes rows of those cells' chances, one row for each reference, and
gives each a signal probability or 1 / ARL. Start at probability.py. The chart's own statistic is
here too. Python prepares the input and owns the output, and the loops are in Cython.
"""
