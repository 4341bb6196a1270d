"""The episodes of a whole record, and which of them each signal belongs to.

Every signal opens an episode or lies within one. One that is over, and that the detector never
confirmed, is only called a stray signal once the record is long enough to have such by chance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mwspc.core.types import Booleans, Integers
from mwspc.engine.kernels.detector import DIRECTIONS
from mwspc.findings.finding import Finding
from mwspc.findings.watch import Watch

BY_CHANCE = 0.1  # false alarms expected, from which on a signal may be stray


class Story(NamedTuple):
    episodes: list[Finding]  # as they were found, but any that lasts comes last
    kinds: Integers  # of each signal's episode, as the detector numbers them
    falling_back: Booleans  # the signals that only an ended episode's memory explains
    stray: Booleans


def story_of(watches: Sequence[Watch], signals: Booleans, expected_false_alarms: float) -> Story:
    """The `watches` follow one another, through the whole record."""
    episodes, kinds = [], np.zeros(len(signals), np.int64)
    within, stray = np.zeros((2, len(signals)), bool)
    for watch in watches:
        own = slice(watch.before.seen, watch.before.seen + len(watch.record.subgroups))
        charted, *others = watch.detections
        episodes += [watch.episode(each, n) for each in others for n in range(len(each.spans))]
        for number, span in enumerate(charted.spans):
            while_open = charted.while_open(span)
            kinds[own][while_open] = span.kind
            is_weak = span.closed >= 0 and not span.is_confirmed
            if is_weak and expected_false_alarms >= BY_CHANCE:
                stray[own][while_open] = True
                continue
            episodes.append(episode := watch.episode(charted, number))
            if episode.kind != "narrower":
                kind = DIRECTIONS.index(episode.direction)
                kinds[own][while_open] = kinds[episode.start : episode.stop] = kind
                within[episode.start : episode.stop] = True
    episodes.sort(key=lambda each: (each.lasts, each.found_at))
    return Story(episodes, kinds, signals & ~within & ~stray, signals & stray)
