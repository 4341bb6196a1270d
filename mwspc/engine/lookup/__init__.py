"""Computing limits takes time, so the usual ones are computed once and shipped in a table.

limits.py answers a request from the table where that is precise enough, and by a search where it is
not. table.py and storage.py hold the table in memory and on disk, and interpolation.py reads it.
build.py makes one from the cells that cells.py computes, and verify.py checks it. A lookup must
start quickly, so the kernels and the search are imported only when they are needed.
"""
