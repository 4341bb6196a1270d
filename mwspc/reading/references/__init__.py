"""Where the reference and the new data meet, once each can be read.

ranges.py and exclusions.py cut them from one record. own_data.py reads a reference that has data of
its own, and recall.py reads new data as their baseline's were. matching.py then checks that the two
can be compared.
"""
