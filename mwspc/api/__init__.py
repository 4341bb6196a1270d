"""The public charts and results, which only join the parts before them. Start at `charting.py`.

`charting.py` has `mwspc.chart`, `kinds.py` has `Chart` and its fellows, and `charts.py` has what
they share: `judge`, by which data that have been read become a result. `reporting.py` has the ways
out of any result, and `baseline.py` the file that a chart is saved in.
"""
