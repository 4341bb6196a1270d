"""The verdict on an outcome: which reasons hold, its status, and what describes the present."""

import numpy as np

from mwspc.charts.ties import OUT_OF_REACH
from mwspc.core.messages import of_level
from mwspc.findings import caveats
from mwspc.findings.outcome import Outcome
from mwspc.findings.status import KINDS, Reason, Status, worst
from mwspc.findings.watch import LONG_PAST

OF_THE_EXPORT = "export-event"  # the code for data that a monitor lacks, or doubts


def status_of(outcome: Outcome) -> Status:
    return worst(reasons_for(outcome)).status


def reasons_for(outcome: Outcome) -> list[Reason]:
    """All that hold, the worst first."""
    codes, found = {each.code for each in outcome.messages}, {KINDS[k] for k in outcome.kinds}
    holds = {
        Reason.INCOMPLETE: OF_THE_EXPORT in codes,
        Reason.DOUBT: of_level(outcome.messages, "doubt"),
        Reason.NO_NEW_DATA: caveats.NO_NEW_DATA.code in codes,
        Reason.LATEST_NOT_JUDGED: len(outcome) and not outcome.judged[-1],
        Reason.TOO_EARLY: caveats.TOO_EARLY.code in codes,
        Reason.TOO_FEW: caveats.NO_LIMITS in codes,
        Reason.OUT_OF_REACH: OUT_OF_REACH in codes,
        Reason.NO_SIGNAL if len(outcome) else Reason.REFERENCE_ONLY: Reason.SIGNAL not in found,
    }
    found |= {reason for reason, it_does in holds.items() if it_does}
    reasons = sorted(found, key=lambda each: each.rank)
    if reasons[0] is Reason.SIGNAL and _is_steady_again(outcome, reasons):
        reasons[0] = Reason.STEADY_AGAIN
    return reasons


def _is_steady_again(outcome: Outcome, reasons: list[Reason]) -> bool:
    """Whether the last episode is over, and nothing since then says otherwise."""
    if any(each.status == "unknown" for each in reasons) or not outcome.signals_are_over:
        return False
    if any(run.lasts for run in outcome.stuck):
        return False
    start, after_values = _after_the_signals(outcome), _after_single_values(outcome)
    return start < len(outcome) and after_values <= max(start, len(outcome) - LONG_PAST)


def present_reason(outcome: Outcome) -> Reason:
    """The worst; but after signals that are over, whatever has come since."""
    first, *others = reasons_for(outcome)
    return others[0] if first is Reason.SIGNAL and outcome.signals_are_over and others else first


def steady_from(outcome: Outcome) -> int:
    """The first new subgroup with values, after all that was wrong."""
    stop = max(_after_the_signals(outcome), _after_single_values(outcome))
    return stop + int(outcome.sizes[stop:].astype(bool).argmax()) if stop < len(outcome) else stop


def _after_the_signals(outcome: Outcome) -> int:
    """Beside an episode, a stray signal does not count."""
    if outcome.alarms:
        return max(each.stop for each in outcome.alarms)
    return int(np.flatnonzero(outcome.signals)[-1]) + 1


def _after_single_values(outcome: Outcome) -> int:
    found = outcome.beyond_fences, outcome.beyond_specification
    stops = [int(each.indices[-1]) + 1 for each in found if each]
    return max(stops + [run.stop for run in outcome.stuck[-1:]], default=0)
