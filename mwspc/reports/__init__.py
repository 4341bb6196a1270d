"""An outcome as text, a picture, HTML, CSV and JSON.

A report reads only an outcome, and decides nothing. `sentences.py`, `overview.py` and `tables.py`
hold the words and rows that all the forms share, so that they tell one story.
"""
