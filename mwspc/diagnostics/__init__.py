"""What the data say beyond the signals: of the reference, of causes and sizes, and of blind spots.

Nothing here changes a signal. These are plain functions of subgroups, so each can be tested alone
against a simulation.
"""
