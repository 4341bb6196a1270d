"""A chart's picture. `picture.py` lays it out, on the time axis of `axis.py`, from the other parts.

Matplotlib is imported only when something is drawn.
"""
