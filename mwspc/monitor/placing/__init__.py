"""Where each of an export's subgroups belongs among those that a chart knows.

That is found by its time if it has one, else by its label, and else by its values alone. Each way
gives it a `Slot`: one that the chart has already, or a new one at the right point in the order.
"""
