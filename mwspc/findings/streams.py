"""What the detector is given: a chart's subgroups, with its signals and its reference.

Every chart has one such stream. Medians hide the spread within their subgroups, and so do lots that
differ much. Such a chart has a second, of the subgroups' standard deviations, in which only a rise
counts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mwspc.charts.scheme import Record, Scheme
from mwspc.core.subgroups import Subgroups
from mwspc.core.types import Booleans, Floats
from mwspc.engine.kernels import detector
from mwspc.engine.kernels.detector import Bits, Detector
from mwspc.findings.finding import Finding
from mwspc.findings.phase_one import PhaseOne
from mwspc.findings.shifts import INDEPENDENT, Inflation

ALARMS = detector.UP | detector.DOWN | detector.WIDER
LEANING = 0.16  # the share of the reference, at each end, in which a value is still off
MUCH_BETWEEN = 0.3  # the share of the variance between lots, from which they hide that within
FEWEST_DEVIATIONS = 5  # in a reference, for others to be ranked among them


@dataclass(frozen=True)
class Stream:
    detector: Detector
    reference: Subgroups
    core: Floats  # of the reference as it is ranked, without gross slips
    groups: Subgroups
    signals: Bits
    holds: Bits
    is_within: bool = False  # whether its values are the deviations within subgroups
    steps: Callable[[], list[Finding]] = list  # that Phase I finds in the reference
    inflation: Inflation = INDEPENDENT
    # If residuals are what is ranked: those, and the core as it is charted.
    residuals: Subgroups | None = None
    charted_core: Floats | None = None


def streams_of(
    scheme: Scheme, study: PhaseOne, record: Record, repeating: Booleans
) -> list[Stream]:
    """A gauge that is `repeating` itself ends no episode."""
    design, holds = scheme.design, np.zeros(len(repeating), np.uint8)
    holds[repeating] = detector.EVERY_KIND
    lags = design.smoothing is not None
    alike, share = (scheme.lots.correlation, scheme.lots.share) if scheme.lots else (0, 1)
    main = Stream(
        Detector(
            scheme.ranked.values, design.rough_arl0, design.sides, lags, alike=alike, share=share
        ),
        scheme.reference,
        study.core,
        record.subgroups,
        _kinds_signalled(record),
        holds | _still_remembered(record) if lags else holds,
        steps=lambda: study.steps,
        inflation=inflation_of(scheme),
    )
    if scheme.correlation:
        main = replace(
            main,
            holds=main.holds | _still_off(scheme.reference, record.subgroups),
            residuals=record.residuals,
            charted_core=study.charted_core,
        )
    if not scheme.medians and alike < MUCH_BETWEEN:
        return [main]
    usual = scheme.given.deviations()
    if len(usual.values) < FEWEST_DEVIATIONS or not np.ptp(usual.values):
        return [main]
    rises = Detector(usual.values, design.rough_arl0, "upper", only=detector.UP)
    own, no_signals = record.measured.deviations(), np.zeros_like(holds)
    return [main, Stream(rises, usual, usual.values, own, no_signals, holds, is_within=True)]


def inflation_of(scheme: Scheme) -> Inflation:
    return Inflation(scheme.correlation.coefficient if scheme.correlation else 0, scheme.lots)


def _kinds_signalled(record: Record) -> Bits:
    """A wider spread passes either limit of the location, and a shift passes the spread's."""
    kinds = np.zeros(len(record.subgroups), np.uint8)
    kinds[record.signals] = ALARMS
    kinds[record.location.above] = detector.UP | detector.WIDER
    kinds[record.location.below] = detector.DOWN | detector.WIDER
    return kinds


def _still_remembered(record: Record) -> Bits:
    """Until an average is halfway back, the ended episode could still take it past a limit."""
    holds = np.zeros(len(record.subgroups), np.uint8)
    for panel in record.panels:
        twice_as_far = 2 * panel.statistics - panel.centre
        is_level = panel.watches == "location"
        holds[twice_as_far > panel.ucl] |= detector.UP if is_level else ALARMS
        holds[twice_as_far < panel.lcl] |= detector.DOWN
    return holds


def _still_off(reference: Subgroups, groups: Subgroups) -> Bits:
    """A level that stays off leaves only small residuals, so the values must agree on its end."""
    low, high = np.nanquantile(reference.median_of_each, [LEANING, 1 - LEANING])
    values, holds = groups.median_of_each, np.zeros(len(groups), np.uint8)
    holds[values > high], holds[values < low] = detector.UP, detector.DOWN
    return holds
