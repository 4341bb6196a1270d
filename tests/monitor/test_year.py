"""A simulated year of 30 series with 25 troubles, sent each morning in each of three styles."""

from collections import Counter
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from logs import DAYS, charted, rows, standing, started, verdicts, verdicts_of

pytestmark = pytest.mark.slow

REFERENCE, YEAR, LASTS = 60, 365, 20  # days
CAUGHT_AS = {
    "shift": "shift",
    "doubled spread": "spread",
    "spike": "outlier",
    "stuck gauge": "stuck",
    "silence": "missing",
}
DESIGN = {"by": "site", "spread": True}


@cache
def plant():
    """Subgroups of 5, in a third of the series skewed. Each trouble has a series to itself."""
    rng, frames, troubles = np.random.default_rng(2027), [], {}
    for number in range(30):
        size, name = (REFERENCE + YEAR, 5), f"line {number}"
        values = rng.gamma(4, 0.5, size) - 2 if number % 3 == 0 else rng.normal(size=size)
        trouble = [*CAUGHT_AS, None][number // 5]
        start = int(rng.integers(REFERENCE + 5, REFERENCE + YEAR - 3 * LASTS))
        during = slice(start, start + LASTS)
        if trouble == "shift":
            values[during] += rng.choice([-1.5, 1.5, 2.5])
        elif trouble == "doubled spread":
            values[during] *= 2
        elif trouble == "spike":
            values[start, 2] += 15
        elif trouble == "stuck gauge":
            values[during] = 0.125
        frame = rows((50 + values).round(3), site=name)
        frames.append(frame[~frame.date.isin(DAYS[during])] if trouble == "silence" else frame)
        troubles |= {name: (trouble, start)} if trouble else {}
    return pd.concat(frames).sort_values("date", kind="stable"), troubles


@pytest.mark.parametrize("back", [0, 13, 1000], ids=["yesterday", "rolling", "cumulative"])
def test_every_trouble_is_caught_and_none_twice(tmp_path, log, back):
    (frame, troubles), alerts, ends = plant(), [], Counter()
    days = frame.date.map({day: index for index, day in enumerate(DAYS)})
    monitor = started(log, frame[days < REFERENCE], **DESIGN)
    for day in range(REFERENCE, REFERENCE + YEAR):
        news = monitor.update(frame[days.between(day - back, day)])
        alerts += [each for each in news.events if each.closed is None]
        ends.update((e.key["site"], e.kind, e.label) for e in news.events if e.closed)
        assert bool(news.exit_status) == any(
            each.kind != "narrower" and each.told is None for each in news.events
        )

    events = monitor.status().events
    for name, (trouble, start) in troubles.items():
        # By chance, a false alarm may have opened the event a few days before its trouble.
        own = [e for e in events if (e.key["site"], e.kind) == (name, CAUGHT_AS[trouble])]
        during = [e for e in own if e.label < DAYS[start + LASTS] and DAYS[start] < e.closed]
        assert len(during) == 1, (name, trouble, start, own)
    assert {each.id for each in alerts} == {each.id for each in events}
    for event in events:  # each is told again only as another kind
        told_as = [each.direction for each in alerts if each.id == event.id]
        assert all(earlier != later for earlier, later in pairwise(told_as))
    assert ends == Counter((e.key["site"], e.kind, e.label) for e in events if e.closed)

    whole = charted(frame, reference_subgroups=REFERENCE, **DESIGN)
    assert verdicts(log) == [row for name in whole for row in verdicts_of(whole[name], name)]
    at_once = started(tmp_path / "whole.db", frame[days < REFERENCE], **DESIGN)
    at_once.update(frame)
    assert standing(monitor) == standing(at_once)  # each silence is a gap there
    assert sum(each.kind == "missing" for each in events) == 5
