"""Imported once by the process that workers are forked from, so that each starts warm."""

import warnings
from contextlib import suppress

import mwspc
import mwspc.web.jobs

# If the table is damaged, each request reports that for itself.
with suppress(mwspc.MWSPCError), warnings.catch_warnings(action="ignore"):
    mwspc.arl(100, 5, ucl=435, shift=1, rtol=0.1)
    mwspc.chart_file(mwspc.example_file(), phase="phase").to_html()
