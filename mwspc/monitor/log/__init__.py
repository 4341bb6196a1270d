"""The log's file: its formats, its charts and their subgroups. Start at `logbook.py`."""
