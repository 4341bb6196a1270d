"""A chart's picture. `picture.py` lays it out, on the time axis of `axis.py`, from the other parts.

The main panel is in the data's units: `values.py` draws the measurements on it, `level.py` the
level and its limits, and `findings.py` what was found. Red and shading only ever mean trouble, and
nothing is told by its colour alone. Matplotlib is imported only when something is drawn.
"""
