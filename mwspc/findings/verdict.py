"""The verdict on an outcome: which reasons hold, its status, and what describes the present."""

import numpy as np

from mwspc.core.messages import of_level
from mwspc.findings import caveats
from mwspc.findings.episodes import Change, Episode
from mwspc.findings.outcome import CONCERNS, Outcome
from mwspc.findings.status import Reason, Status, worst

OF_THE_EXPORT = "export-event"  # the code for data that a monitor lacks, or doubts
LONG_PAST = 30  # quiet subgroups, after which an outlier is no longer the present


def status_of(outcome: Outcome) -> Status:
    return worst(reasons_for(outcome)).status


def reasons_for(outcome: Outcome) -> list[Reason]:
    """All that hold, the worst first."""
    codes, signals = {each.code for each in outcome.messages}, outcome.signals.any()
    holds = {
        Reason.INCOMPLETE: OF_THE_EXPORT in codes,
        Reason.DOUBT: of_level(outcome.messages, "doubt"),
        Reason.NO_NEW_DATA: caveats.NO_NEW_DATA.code in codes,
        Reason.LATEST_NOT_JUDGED: len(outcome) and not outcome.judged[-1],
        Reason.TOO_EARLY: caveats.TOO_EARLY.code in codes,
        Reason.OUT_OF_SPECIFICATION: outcome.beyond_specification,
        Reason.OUTLIER: outcome.beyond_fences,
        Reason.STUCK: outcome.stuck,
        Reason.LASTING_CHANGE: outcome.change,
        Reason.CONCERN: codes.intersection(CONCERNS),
        Reason.UNSOUND_REFERENCE: outcome.flaws,
        Reason.NO_SIGNAL if len(outcome) else Reason.REFERENCE_ONLY: not signals,
    }
    reasons = [reason for reason, it_does in holds.items() if it_does]
    if not signals:
        return reasons
    return [Reason.STEADY_AGAIN if _is_steady_again(outcome, reasons) else Reason.SIGNAL, *reasons]


def _is_steady_again(outcome: Outcome, reasons: list[Reason]) -> bool:
    """Whether the last episode is over, and nothing since then says otherwise."""
    if any(each.status == "unknown" for each in reasons) or not signals_are_over(outcome):
        return False
    start, after_values = _after_the_signals(outcome), _after_single_values(outcome)
    return start < len(outcome) and after_values <= max(start, len(outcome) - LONG_PAST)


def signals_are_over(outcome: Outcome) -> bool:
    return outcome.history.steady


def present_reason(outcome: Outcome) -> Reason:
    """The worst; but after signals that are over, whatever has come since."""
    first, *others = reasons_for(outcome)
    return others[0] if first is Reason.SIGNAL and signals_are_over(outcome) and others else first


def steady_from(outcome: Outcome) -> int:
    """The first new subgroup with values, after all that was wrong."""
    stop = max(_after_the_signals(outcome), _after_single_values(outcome))
    return stop + int(outcome.sizes[stop:].astype(bool).argmax()) if stop < len(outcome) else stop


def _after_the_signals(outcome: Outcome) -> int:
    episodes = outcome.history.episodes
    return episodes[-1].stop if episodes else int(np.flatnonzero(outcome.signals)[-1]) + 1


def _after_single_values(outcome: Outcome) -> int:
    found = outcome.beyond_fences, outcome.beyond_specification
    stops = [int(each.indices[-1]) + 1 for each in found if each]
    return max(stops + [run.stop for run in outcome.stuck[-1:]], default=0)


def ends_in_a_stuck_run(outcome: Outcome, episode: Episode) -> bool:
    """Then it is the gauge that signals, and not the process."""
    return any(run.stop == episode.stop for run in outcome.stuck[-1:])


def unsignalled_change(outcome: Outcome) -> Change | None:
    """A lasting change that is no episode."""
    change = outcome.change
    return None if change is None or outcome.signals[change.index :].any() else change
