"""What a chart's record means: its `Outcome`, and the one status. Start at `outcome.py`.

Nothing here changes a signal. Phase I, episodes, outliers and capability are plain functions of
subgroups, so each can be tested alone against a simulation. An outcome works them out when it is
asked, and `verdict.py` draws the status from them.
"""
