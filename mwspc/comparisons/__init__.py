"""A comparison shows how soon the Mann-Whitney chart and its rivals detect a change.

That is fair only if they give false alarms equally often, so the rivals are set to the ARL0 that
the Mann-Whitney chart attains. Start at comparison.py. Each chart is a function in contenders.py,
which takes a `Scenario` and gives its run lengths.
"""
