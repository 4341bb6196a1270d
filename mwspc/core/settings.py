"""How hard a Monte Carlo computation works, and on how many cores.

A call may make many estimates, which share one `Budget`. If its caller asked for no particular
precision, a search for limits is also brief: it seeks the usual tolerance for a second or two, and
then settles for one that no chart would show.
"""

import math
from dataclasses import dataclass, field, replace

from mwspc.core.arguments import jobs, number, whole

DEFAULT_RTOL = 0.001
PAIR_RTOL_FACTOR = 3  # the pair's figures are taken to this many times rtol
LEAST_DRAWS = 256  # that a work cap allows; fewer could give no honest standard error
# In the units of Model.work: about a minute, two seconds, and a thirtieth of a second.
USUAL_WORK, BRIEF_WORK, LEAST_WORK = 10**9, 38 * 10**6, 5 * 10**5
OVERDRAFT = BRIEF_WORK / 3
SHARE_OF_BUDGET = 2 / 3  # of what is left, that one estimate may take; so the next has some too
SHARE_FOR_GUIDING = 1 / 8  # of that, or of max_draws, for an estimate that only leads up to another
# Relative errors: a brief search settles for the first, and tells of one above the second.
GOOD_ENOUGH, NOTICEABLE = 0.01, 0.02


@dataclass
class Budget:
    """What a call, or one of its searches, has left."""

    draws: float
    work: float
    brief_work: float = math.inf
    part_of: "Budget | None" = None  # the whole call's, which pays for this work too

    def spend(self, work: float, draws: int = 0) -> None:
        self.draws -= draws
        self.work -= work
        self.brief_work -= work
        if self.part_of:
            self.part_of.spend(work)


@dataclass(frozen=True)
class Settings:
    rtol: float = DEFAULT_RTOL
    atol: float | None = None
    seed: int = 0
    n_jobs: int | None = None
    progress: bool = False
    max_draws: int | None = None
    # Further caps, for each estimate. The first is in the units of Model.work.
    most_work: float | None = None
    most_draws: float = math.inf
    searches: int = 1  # that share the brief allowance equally, so that their order is no matter
    budget: Budget | None = field(default=None, compare=False)

    @classmethod
    def checked(
        cls,
        rtol: float,
        atol: float | None,
        seed: int,
        n_jobs: int | None,
        progress: bool,
        max_draws: int | None,
    ) -> "Settings":
        if atol is not None and not rtol:
            rtol = DEFAULT_RTOL
        return cls(
            number("rtol", rtol, 0, 1),
            None if atol is None else number("atol", atol, 0),
            whole("seed", seed, 0),
            jobs(n_jobs),
            bool(progress),
            None if max_draws is None else whole("max_draws", max_draws, LEAST_DRAWS),
        )

    # The tolerance.

    def allowed_error(self, value: float) -> float:
        """The right side of the stopping rule (2.10)."""
        return self.rtol * abs(value) if self.atol is None else self.atol

    def relative(self, rtol: float) -> "Settings":
        return replace(self, rtol=rtol, atol=None)

    def loosened(self, factor: float) -> "Settings":
        atol = None if self.atol is None else factor * self.atol
        return replace(self, rtol=factor * self.rtol, atol=atol)

    def eased(self, factor: float) -> "Settings":
        """With so many times the rtol. An atol is the caller's own, and stays."""
        return replace(self, rtol=factor * self.rtol)

    def after(self, work: float) -> "Settings":
        """What the next estimate still aims for, once it has done so much work."""
        return self if work < self.brief_work else replace(self, rtol=max(self.rtol, GOOD_ENOUGH))

    # The work.

    def for_a_call(self) -> "Settings":
        """With one cap on all the work from here on. `max_draws` takes its place."""
        if self.budget or self.max_draws:
            return self
        return replace(self, budget=Budget(math.inf, USUAL_WORK))

    def for_a_search(self) -> "Settings":
        """Its estimates share `max_draws` too, and are brief if no precision was asked for."""
        is_brief = (self.rtol, self.atol, self.max_draws) == (DEFAULT_RTOL, None, None)
        call = self.for_a_call().budget
        work = call.work if call else math.inf
        brief_work = BRIEF_WORK / self.searches if is_brief else math.inf
        return replace(self, budget=Budget(self.max_draws or math.inf, work, brief_work, call))

    def guiding(self, most_work: float = math.inf, most_draws: float = math.inf) -> "Settings":
        """For one of many estimates that only lead up to the one that counts."""
        most_draws = min(most_draws, SHARE_FOR_GUIDING * (self.max_draws or math.inf))
        most_work = min(most_work, self.most_work or USUAL_WORK)
        return replace(self, most_work=most_work, most_draws=most_draws)

    @property
    def is_brief(self) -> bool:
        return self.brief_work < math.inf

    @property
    def brief_work(self) -> float:
        """That the next estimate may spend on more digits than are good enough."""
        return SHARE_OF_BUDGET * self.budget.brief_work if self.budget else math.inf

    @property
    def work_allowed(self) -> float:
        """For the next estimate."""
        work = math.inf if self.max_draws else USUAL_WORK
        work = SHARE_OF_BUDGET * self.budget.work if self.budget else work
        if self.most_work is None:
            return work
        # An estimate with a cap of its own is one of many, so a brief search holds it shorter too.
        return min(work, self.most_work, max(SHARE_FOR_GUIDING * self.brief_work, LEAST_WORK))

    @property
    def grid_work(self) -> float:
        """Of that, for finer grids. They gain slowly, so a brief search overdraws only a little."""
        return min(self.work_allowed, self.brief_work + OVERDRAFT)

    @property
    def draws_allowed(self) -> float:
        """For the next estimate."""
        left = SHARE_OF_BUDGET * self.budget.draws if self.budget else math.inf
        return max(min(self.max_draws or left, left, self.most_draws), LEAST_DRAWS)

    def work_cap(self, work: float) -> int:
        """The most draws of so much work that the next estimate may use."""
        return int(max(LEAST_DRAWS, min(self.draws_allowed, self.work_allowed / work)))

    def spend(self, work: float, draws: int = 0) -> None:
        if self.budget:
            self.budget.spend(work, draws)
