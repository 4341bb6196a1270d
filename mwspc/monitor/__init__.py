"""The monitor: charts with a memory, which alert on news only. docs/monitor.md is its manual.

An export goes through these folders in turn, and ends as news:

    exports/ --> placing/ --> accounting/ --> log/ --> alerts/

monitor.py leads the way. A chart's verdicts, and the events of its process, follow from its logged
subgroups alone, and never from how they were cut into exports.
"""
