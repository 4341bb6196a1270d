"""A chart's capability, in words and as a table."""

import math

from mwspc.core.wording import counted
from mwspc.findings.capability import ENOUGH_FOR_TAILS, Capability
from mwspc.findings.outcome import Outcome

NOT_STEADY = "The process was not steady, so these figures describe the past and predict nothing."
NOT_NORMAL = "The data are too far from normal for Ppk."
TOO_FEW = "There are too few values to tell whether they are normal enough for Ppk."
NOT_INDEPENDENT = "The values depend on each other, so the bound is too high."


def in_brief(result: Outcome) -> str | None:
    if (found := result.capability) is None:
        return None
    indices = {"Pp": found.pp, "Ppk": found.ppk, "percentile Ppk": found.percentile_ppk}
    figures = [f"{name} {index(each)}" for name, each in indices.items() if each is not None]
    share = (
        f"{percent(found.within)} of {whose(result, found)} within specification (95% lower bound"
        f" {percent(found.within_low)})"
    )
    said = f"Capability: {', '.join([*figures, share])}."
    return " ".join([said, *cautions(result, found)])


def whose(result: Outcome, found: Capability) -> str:
    return counted(found.count, "new value" if len(result.values) else "reference value")


def cautions(result: Outcome, found: Capability) -> list[str]:
    """Once nothing holds, the lesser doubts would only add words."""
    if not found.steady:
        return [NOT_STEADY]
    shape = {True: None, False: NOT_NORMAL, None: TOO_FEW}[found.normal]
    if found.normal is False and result.beyond_fences:
        shape = f"{NOT_NORMAL} Outliers may be the cause."
    return [each for each in (shape, None if found.independent else NOT_INDEPENDENT) if each]


def in_a_cell(found: Capability) -> str:
    if found.ppk is None:
        return ""
    caution = "" if found.normal is not False else " (not normal)"
    return index(found.ppk) + (caution if found.steady else " (unsteady)")


def table(result: Outcome, found: Capability) -> list[list[str]]:
    measure = result.measure
    too_few = f"needs {ENOUGH_FOR_TAILS} values" if found.count < ENOUGH_FOR_TAILS else "none"
    cells = {
        "mean": measure.text(found.mean, 6),
        "deviation": measure.amount(found.deviation),
        "Pp": "none" if found.pp is None else index(found.pp),
        "Ppk": "none" if found.ppk is None else index(found.ppk),
        "percentile Ppk": too_few if found.percentile_ppk is None else index(found.percentile_ppk),
        "within": percent(found.within),
        "its 95% lower bound": percent(found.within_low),
    }
    return [list(cells), list(cells.values())]


def index(value: float) -> str:
    return f"{value:.2f}" if abs(value) < 1e6 else f"{value:.3g}"


def percent(share: float) -> str:
    """Rounded down, with digits enough that only all of the values make 100%."""
    if share in (0, 1):
        return f"{share:.0%}"
    decimals = max(1, -math.floor(math.log10(100 * (1 - share))) + 1)
    return f"{math.floor(round(share * 10 ** (decimals + 2), 6)) / 10**decimals:.{decimals}f}%"
