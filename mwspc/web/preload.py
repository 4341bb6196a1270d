"""Imported once by the process that workers are forked from, so that each starts warm."""

import warnings
from contextlib import suppress

# A failure here would end that process. Each request meets it again, and reports it.
with suppress(Exception), warnings.catch_warnings(action="ignore"):
    import mwspc.web.jobs

    mwspc.arl(100, 5, ucl=435, shift=1, rtol=0.1)
    mwspc.chart(mwspc.example_file(), phase="phase").to_html()
