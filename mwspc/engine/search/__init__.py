"""The search finds the limits that meet a design, such as an ARL0 of 370.

A criterion (criteria.py) turns the design into a quantity that falls as the limits narrow, and a
target for it. root_finding.py finds where noisy estimates of that quantity cross the target. Start
at solve.py, which joins the two. planning.py finds how large a reference must be.
"""
