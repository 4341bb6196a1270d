"""Tilt the flat Dirichlet along ramps, a standard deviation at a time, as far as the mean reaches.

A tilt's mass is the integrand times the flat density at its typical spacings. That is a rough
measure of how much of the mean lies there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mwspc.common.types import Floats

NEGLIGIBLE = 14.0  # the tilts end where the mass is exp(-this) of its peak
LARGEST_LOG = 560.0  # or here, safely short of overflow
FIRST_TILTS, MOST_TILTS = 7, 512  # with the even reference, the first fill the widest vector
SLOWEST_DECAY = 1e-3  # that is assumed of the log mass, from one tilt to the next, beyond the last


@dataclass(frozen=True)
class Tilts:
    log_rates: Floats  # a row for each tilt
    log_masses: Floats  # likewise, with a column for each depth
    log_truncated: Floats  # of the mass beyond the last tilt, for each depth


def tilts_along(
    ramps: list[Floats], cells: int, log_integrand: Callable[[Floats], Floats]
) -> Tilts | None:
    """The flat Dirichlet, and then each ramp's tilts. None if even the first value overflows."""
    flat = np.zeros((1, cells))
    # The even reference and the first tilts of every ramp share one call of the kernel.
    firsts = [_log_rates(ramp, 0, FIRST_TILTS) for ramp in ramps]
    values = log_integrand(_typical_spacings(np.vstack([flat, *firsts])))
    at_even = values[0]
    if at_even.max() > LARGEST_LOG:
        return None

    parts = [Tilts(flat, values[:1], np.full(len(at_even), -np.inf))]
    start = 1
    for ramp, first in zip(ramps, firsts, strict=True):
        parts.append(_along(ramp, log_integrand, at_even, values[start : start + len(first)]))
        start += len(first)
    return Tilts(
        np.vstack([part.log_rates for part in parts]),
        np.vstack([part.log_masses for part in parts]),
        np.max([part.log_truncated for part in parts], axis=0),
    )


def _along(
    ramp: Floats, log_integrand: Callable[[Floats], Floats], at_even: Floats, values: Floats
) -> Tilts:
    """One ramp's tilts, until their mass has died away. `values` are those of the first few."""
    done, masses = np.empty((0, len(ramp))), at_even[None]
    while True:
        wanted = max(FIRST_TILTS, len(done))
        log_rates = _log_rates(ramp, len(done), wanted)
        if len(done):
            values = log_integrand(_typical_spacings(log_rates)) if len(log_rates) else masses[:0]
        overflowing = np.flatnonzero(values.max(axis=1, initial=-np.inf) > LARGEST_LOG)
        usable = int(overflowing[0]) if len(overflowing) else len(values)
        masses = np.concatenate([masses, (values + _log_flat_density(log_rates))[:usable]])
        done = np.concatenate([done, log_rates[:usable]])

        died_away = (masses < np.maximum.accumulate(masses) - NEGLIGIBLE).all(axis=1)
        if died_away.any():
            count = int(died_away.argmax())
            return Tilts(done[:count], masses[1 : count + 1], np.full(len(at_even), -np.inf))
        if usable < wanted or len(done) >= MOST_TILTS:
            # What is left is taken for a geometric series.
            decay = masses[max(-2, -len(masses))] - masses[-1]
            return Tilts(done, masses[1:], masses[-1] - np.log(np.maximum(decay, SLOWEST_DECAY)))


def _log_rates(ramp: Floats, done: int, count: int) -> Floats:
    """Of the next so many tilts after those `done`; or of fewer, if they would overflow."""
    log_rates = np.arange(done + 1.0, done + count + 1)[:, None] * ramp
    return np.asarray(log_rates[log_rates.max(axis=1) < LARGEST_LOG])


def _typical_spacings(log_rates: Floats) -> Floats:
    scales = np.exp(-log_rates)
    return np.asarray(scales / (scales.shape[1] * scales.mean(axis=1, keepdims=True)))


def _log_flat_density(log_rates: Floats) -> Floats:
    """Over each tilt's own density, at its typical spacings. A column."""
    means = np.exp(-log_rates).mean(axis=1, keepdims=True)
    return np.asarray(-log_rates.sum(axis=1, keepdims=True) - log_rates.shape[1] * np.log(means))
