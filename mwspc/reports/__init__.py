"""A set of charts as text, a picture, HTML, CSV, JSON and a data frame.

A report reads only a `SetOutcome`, and decides nothing. `headline.py`, `overview.py`,
`sentences.py` and `tables.py` hold the words and rows that all the forms share, so that they tell
one story.
"""
