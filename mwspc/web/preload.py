"""Imported once by the process that workers are forked from, so that each starts warm."""

import warnings
from contextlib import suppress

import mwspc

# If the table is damaged, each request reports that for itself.
with suppress(mwspc.MWSPCError), warnings.catch_warnings(action="ignore"):
    from mwspc.web import jobs

    jobs.design({"m": 100, "n": 5, "arl0": 20})
    mwspc.chart_file(mwspc.example_file(), phase="phase").to_html()
