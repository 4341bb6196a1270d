"""What becomes of each row: logged, repeated, replaced or refused. Start at `updating.py`."""
