"""Whatever the exports, every value that was sent is in the log, or under an open event.

No two values are equal here, so each can be followed by itself through the log's tables.
"""

import json
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import charted, counts, logged, query

import mwspc

REFERENCE, NEW = 40, 40  # subgroups
SITES = ["north", "south"]
# Summer time ends in Berlin with the 15th new subgroup, and the clock shows 02:00 again.
MOMENTS = pd.date_range(end="2025-10-26 01:00Z", periods=REFERENCE + 15, freq="30min")
MOMENTS = pd.date_range(MOMENTS[0], periods=REFERENCE + NEW, freq="30min")
COUNT = np.arange(REFERENCE + NEW)
LABELS = {
    "days": lambda zone: {"date": pd.date_range("2025-01-06", periods=len(COUNT)).astype(str)},
    "instants": lambda zone: {"date": MOMENTS.tz_convert(zone).astype(str)},
    "local times": lambda zone: {
        "date": MOMENTS.tz_convert("Europe/Berlin").strftime("%Y-%m-%d %H:%M")
    },
    "lots that wrap": lambda zone: {"lot": [f"{(9950 + i) % 9999 + 1:04}" for i in COUNT]},
    "weeks": lambda zone: {"lot": [str(i % 52 + 1) for i in COUNT]},
    "short rounds": lambda zone: {"lot": [str(i + 100 if i < REFERENCE else i % 7) for i in COUNT]},
    "a clock": lambda zone: {"lot": MOMENTS.strftime("%H:%M")},
    "lots with instants": lambda zone: {
        "lot": [f"L{i % 60}" for i in COUNT],
        "time": MOMENTS.tz_convert(zone).astype(str),
    },
    "no labels": lambda zone: {},
}
# In these, each subgroup can be told from all others, whatever the order of the exports.
UNMISTAKABLE = ("days", "instants", "lots with instants")

exports = st.lists(
    st.fixed_dictionaries(
        {
            "back": st.sampled_from([0, 0, 0, 1, 4, 13, 500, -3, -11]),  # rows, from the last's end
            "ahead": st.integers(-10, 45),
            "zone": st.sampled_from(["UTC", "Europe/Berlin", "America/New_York"]),
            "is_a_file": st.booleans(),
            "slips": st.lists(
                st.tuples(
                    st.integers(0, 1000),
                    st.sampled_from(["#DIV/0!", "<0.5", "no label", "NULL", "North", "nroth"]),
                ),
                max_size=2,
            ),
        }
    ),
    min_size=1,
    max_size=8,
)


def history(form, n, sites, zone):
    values = np.random.default_rng(0).normal(50, 1, (len(COUNT) * n, 2)).round(7)
    labels = {name: np.repeat(np.array(own), n) for name, own in LABELS[form](zone).items()}
    frames = [
        pd.DataFrame({**labels, "site": s, "weight": values[:, i]}) for i, s in enumerate(sites)
    ]
    return pd.concat(frames).sort_index(kind="stable").astype(object)


def with_slips(frame, slips):
    frame = frame.reset_index(drop=True)
    for row, slip in {row % len(frame): slip for row, slip in slips}.items():
        if slip in ("North", "nroth"):
            frame.loc[row, "site"] = frame.site[row].title() if slip == "North" else slip
        elif slip not in ("no label", "NULL"):
            frame.loc[row, "weight"] = slip
        elif frame.columns[0] != "site":
            frame.iloc[row, 0] = slip.removeprefix("no label")
    return frame


def values_in(found):
    return Counter(cell for (cells,) in found for cell in json.loads(cells) if cell is not None)


def check(log, monitor, sent, reference):
    in_force = values_in(query(log, "SELECT cells FROM subgroups WHERE replaced IS NULL"))
    assert max(in_force.values(), default=1) == 1
    assert reference.isdisjoint(in_force)
    lacking = sent - reference - set(in_force)
    waiting = values_in(
        query(
            log,
            "SELECT cells FROM set_aside JOIN events ON event = events.id"
            " WHERE events.state = 'open' AND set_aside.state = 'open'",
        )
    )
    status = monitor.status()
    if any(each.kind == "replaced" for each in status.events):
        lacking -= set(values_in(query(log, "SELECT cells FROM subgroups")))
    assert lacking <= set(waiting)
    assert not lacking or (status.status != "clear" and status.exit_status != 0)


@settings(max_examples=120)
@given(st.sampled_from(list(LABELS)), st.sampled_from([1, 3, 5]), st.booleans(), exports)
def test_every_value_is_logged_or_under_an_open_event(form, n, has_two_sites, sent):
    sites = SITES if has_two_sites else SITES[:1]
    whole = history(form, n, sites, "Europe/Berlin")
    reference, end, values = whole.loc[: REFERENCE * n - 1], REFERENCE * n, set()
    grouping = {"size": n} if form == "no labels" else {"subgroup": whole.columns[0]}
    with tempfile.TemporaryDirectory() as folder:
        log, file = Path(folder, "plant.db"), Path(folder, "export.csv")
        monitor = mwspc.Monitor(log)
        monitor.start(
            charted(reference, reference_subgroups="all", by="site", value="weight", **grouping)
        )
        for each in sent:
            start = min(max(end - each["back"], 0), len(COUNT) * n - 1)
            end = min(max(end + each["ahead"], start + 1), len(COUNT) * n)
            export = with_slips(
                history(form, n, sites, each["zone"]).loc[start : end - 1], each["slips"]
            )
            export.to_csv(file, index=False)
            news = monitor.update(file if each["is_a_file"] else export)
            assert sum(counts(news)) == len(export)
            values |= {cell for cell in export.weight if isinstance(cell, float)}
            check(log, monitor, values, set(reference.weight))

        monitor.update(whole)
        check(log, monitor, set(whole.weight), set(reference.weight))
        if form in UNMISTAKABLE:
            new = whole.loc[REFERENCE * n :].sort_values("site", kind="stable")
            expected = np.sort(new.weight.to_numpy(float).reshape(-1, n)).tolist()
            assert [sorted(cells) for _, cells in logged(log)] == expected
            still_open = {
                each.kind
                for each in monitor.status().events
                if each.closed is None and not each.withdrawn
            }
            assert not still_open & {"doubt", "no-baseline"}
