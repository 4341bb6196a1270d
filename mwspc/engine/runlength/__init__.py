"""A chart's run length depends on its reference sample, and this part averages over references.

A `Model` (model.py) gives the conditional ARL of any one reference. montecarlo.py estimates its
mean from simulated references, which are called draws, and sample.py its percentiles. average.py
and performance.py have the public functions. Throughout, one whole number stands for a chart's
limits: their depth, as common/depth.py defines it.
"""
