"""The public charts and results, which only join the parts below them.

`charting.py` has `mwspc.chart`, `kinds.py` has `Chart` and its fellows, and `charts.py` has what
they share: the one method by which data that have been read become a result.
"""
