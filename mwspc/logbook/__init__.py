"""The monitor: charts with a memory, which alert on news only. docs/monitor.md is its manual.

    export --intake--> arrivals --placing--> slots --merging--> the log --judging--> events --> news
                                                        +--> refusals

monitor.py leads the way, and book.py is the open log. A chart's verdicts, and the events of its
process, follow from its logged subgroups alone, and never from how they were cut into exports.
"""
