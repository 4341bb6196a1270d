"""A small reference may have no limits that meet a design, and the user needs to know what would.

The error that is made here says in plain words what the best limits give. It then names a reference
size that would do, which it finds by rough estimates at larger sizes. For small subgroups it also
tries smoothing, which often needs no more data.
"""

import math
from dataclasses import replace
from functools import lru_cache

from mwspc.core.arguments import LARGEST_M, LEAST_M_FOR_SPREAD, USUAL_SMOOTHING
from mwspc.core.design import Design
from mwspc.core.errors import UnattainableError
from mwspc.core.messages import Message, problem
from mwspc.core.settings import USUAL_WORK, Budget, Settings
from mwspc.core.types import Measured
from mwspc.core.wording import counted, rounded
from mwspc.engine.runlength.blocks import pilot_chances
from mwspc.engine.runlength.curve import Curve
from mwspc.engine.runlength.model import Model, least_m
from mwspc.engine.runlength.model_choice import model_for
from mwspc.engine.search.criteria import Criterion, criterion_for
from mwspc.engine.search.pair import USUAL_RATIO, PanelMatcher
from mwspc.engine.search.root_finding import CLEARLY, Goal
from mwspc.engine.search.smoothed_pair import MOST_OWN, SmoothedPairSearch

# Enough to tell whether a size would do. The caps are for each of many estimates.
ROUGH_RTOL, ROUGH_WORK = 0.01, 10**6
ROUGH_PAIR_RTOL, ROUGH_PAIR_WORK = 0.03, 10**5
PAIR_TO_SPARE = 1.2  # times the target, since a smoothed pair's widest limits are matched roughly
SMALL_N = 10  # larger subgroups lack limits for other reasons, which smoothing makes worse
CLOSENESS, PAIR_CLOSENESS = 0.01, 0.05  # of the size that is named to the least; a pair costs more
CLOSING_IN_WORK = 18 * 10**6  # after which the least size so far found is named
FAR_ABOVE = 10  # times the target: next to divergence, the error is as large as the value
AT_A_GLANCE = 30  # times the target: a few references that pass it by so much settle the matter


def unattainable(model: Model, design: Design, best: Measured | None) -> UnattainableError:
    name = "an ARL0 of" if design.run_length is None else "a chance of"
    nothing = "no usable limits" if design.smoothing or design.spread else "only an infinite ARL0"
    gist = nothing if best is None else f"at best {name} {best:.4g}"
    if model.method != "exact":
        return UnattainableError(
            problem(
                "By the {method} method, no limit at m={m}, n={n} gives {design}: these sizes give"
                " {gist}. Only limits whose true ARL0 is finite count.",
                "Try {remedy}.",
                remedy={"method": "exact"},
                method=model.method,
                m=model.m,
                n=model.n,
                design=design,
                gist=gist,
            )
        )
    needed = _size_that_would_do(model, design)
    subgroups = "single values" if model.n == 1 else f"subgroups of {model.n:,}"
    sentences = [
        f"A reference of {counted(model.m, 'value')} is too small to chart {subgroups}"
        f"{_options(design)} and have {design.in_plain_words()}.",
        _best_on_offer(design, best),
        f"A reference of {needed:,} values would do."
        if needed
        else f"No reference of up to {LARGEST_M:,} values would do.",
    ]
    error = UnattainableError(" ".join(filter(None, sentences)))
    error.m_needed = needed
    error.in_symbols = [
        problem(
            "In symbols, m={m} and n={n} give {gist}.",
            "For this design, m={needed} would do." if needed else "",
            m=model.m,
            n=model.n,
            gist=gist,
            needed=needed,
        )
    ]
    could_smooth = design.smoothing is None and model.n <= SMALL_N
    return error.amid(after=_with_smoothing(model, design, needed) if could_smooth else [])


def _options(design: Design) -> str:
    options = {"smoothing": design.smoothing, "the spread panel": design.spread}
    chosen = [name for name, given in options.items() if given]
    return f" with {' and '.join(chosen)}" if chosen else ""


def _best_on_offer(design: Design, best: Measured | None) -> str:
    if best is None:
        return ""
    if design.run_length is not None:
        return f"The best that it allows is a {rounded(100 * best)}% chance."
    return f"The best that it allows is one in {rounded(best)}."


def _with_smoothing(model: Model, design: Design, needed: int | None) -> list[Message]:
    smoothed = model_for(model.m, model.n, model.sides, USUAL_SMOOTHING)
    what = problem(
        "{remedy}, which judges a running average of the subgroups",
        remedy={"smoothing": USUAL_SMOOTHING},
    )
    if would_do(smoothed, design):
        return [problem("Or use {what} and needs no more data.", what=what)]
    if needed and (needed - 1 == model.m or not would_do(replace(smoothed, m=needed - 1), design)):
        return []
    fewer = _size_that_would_do(smoothed, design)
    if fewer is None or (needed and fewer >= needed):
        return []
    return [problem("So would {fewer:,} values with {what}.", fewer=fewer, what=what)]


def _size_that_would_do(model: Model, design: Design) -> int | None:
    closeness = PAIR_CLOSENESS if design.spread else CLOSENESS
    if model.beta_shapes(0):  # a closed form costs nothing
        closeness = 0
    budget = Budget(math.inf, USUAL_WORK, CLOSING_IN_WORK)

    def is_enough(m: int) -> bool:
        return would_do(replace(model, m=m), design, budget)

    return least_m(model.m, is_enough, closeness, lambda: budget.brief_work > 0)


@lru_cache(maxsize=256)  # the charts of a set ask alike
def has_limits(m: int, n: int, design: Design) -> bool:
    """As far as a glance tells."""
    return m >= LEAST_M_FOR_SPREAD and would_do(
        model_for(m, n, design.sides, design.smoothing), design
    )


@lru_cache(maxsize=256)
def values_needed(m: int, design: Design) -> int | None:
    """In a reference for single values: m, if that will do, and None if no size would."""
    if has_limits(m, 1, design):
        return m
    return _size_that_would_do(model_for(m, 1, design.sides, design.smoothing), design)


def would_do(model: Model, design: Design, budget: Budget | None = None) -> bool:
    """Whether some limits meet the design, with enough to spare that a search will agree."""
    criterion, rough = (
        criterion_for(design),
        Settings(ROUGH_RTOL, most_work=ROUGH_WORK, budget=budget),
    )
    if not design.spread:
        depth = model.least_depth()
        return depth is not None and _reaches(model, depth, criterion, criterion.target, rough)
    settings = replace(rough, rtol=ROUGH_PAIR_RTOL, most_work=ROUGH_PAIR_WORK)
    panels = (PanelMatcher if model.whole_limits else SmoothedPairSearch).of(model, settings)
    target = criterion.target * (1 if model.whole_limits else PAIR_TO_SPARE)
    own = USUAL_RATIO * criterion.rough_arl0
    # The widest limits of a large reference are costly, and far more than enough.
    while panels:
        own = min(own * own, MOST_OWN)
        at = panels.candidate_for(own)
        if _reaches(at.model.coarse().noise_free(), at.depth, criterion, target, rough):
            return True
        if at.widest or own == MOST_OWN:
            break
    return False


def _reaches(
    model: Model, depth: int, criterion: Criterion, target: float, settings: Settings
) -> bool:
    # Fine limits can be so wide that the estimator would labour, where a glance settles it.
    if not model.whole_limits:
        glance = criterion.guess(model.coarse(), depth, pilot_chances(model, 0))
        if glance > AT_A_GLANCE * target:
            return True

    def undecided(curve: Curve) -> list[int]:
        return [0] if abs(curve.values[0] - target) < CLEARLY * curve.errors[0] else []

    curve = criterion.curve(model, [depth], settings, undecided)
    goal = Goal(target, "at-least", 2, depth, depth)
    return goal.reached(curve, depth) or bool(curve.values[0] > FAR_ABOVE * target)
