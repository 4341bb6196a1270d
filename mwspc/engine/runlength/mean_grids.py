"""A smoothed chart's mean is drawn on coarse grids, and a few references take it to fine ones.

The ratio between two rungs of the ladder (ladder.py) varies far less with the reference than the
ARL does, and the less the higher they are. So each step up has its ratio measured on just as many
pilot references as it needs. A step may also go to other limits nearby, which saves a search from
drawing again.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mwspc.core.settings import DEFAULT_RTOL, GOOD_ENOUGH, LEAST_DRAWS, Settings
from mwspc.core.types import Floats, Integers
from mwspc.engine.runlength import blocks
from mwspc.engine.runlength.curve import AS_ALLOWED, Factor
from mwspc.engine.runlength.ladder import ROUGH_RUNGS, SHARE_OF_WORK, Ladder, climb
from mwspc.engine.runlength.model import SMALLEST_P, LogIntegrand, Model, remembered
from mwspc.engine.runlength.proposal import LARGEST_LOG, Proposal

STREAM = blocks.PILOT_STREAM + 2
PICKED, CANDIDATES = 32, 3  # references in a pilot block, at most; and so many drawn for each
LEAST_PRIORITY = 0.1  # of the candidates' mean, since a value near 0 may not be so on finer grids
ALLOCATIONS = 2  # rounds of them: the first rests on one block's idea of the variances
USUAL_DRAWS = 5000  # at the default tolerance; only for weighing one cost against another

Rung = tuple[Model, int]  # with a depth


class Pilot:
    """Weighted references from a proposal, picked for their part in one integrand's mean.

    Most draws add little to a heavy-tailed mean. Priority sampling leaves those out, without bias.
    """

    def __init__(self, log_integrand: LogIntegrand, proposal: Proposal, seed: int) -> None:
        self._base, self._proposal, self._seed = log_integrand, proposal, seed
        self.base: Rung = log_integrand.model, log_integrand.depths[0]
        self.size = min(PICKED, blocks.pilot_block(seed, self.base[0].m).count)
        self._picks: list[tuple[Integers, Floats]] = []  # for each block, with their log weights
        self._values: dict[Rung, list[Floats]] = {self.base: []}  # likewise
        self._top: tuple[Ladder, float] | None = None

    def ladder(self, model: Model, depth: int, settings: Settings, roughly: bool = False) -> Ladder:
        def evaluate(rung: Model) -> Floats:
            return self.values((rung, depth), 1)

        return climb(model, depth, evaluate, _change, self._relative(settings), roughly)

    def cheapest_rung(self, ladder: Ladder, depth: int, settings: Settings) -> int:
        """The one on which the draws and their correction cost least together."""
        works = [model.work([depth]) for model in ladder.models]
        draws = LEAST_DRAWS + USUAL_DRAWS * (DEFAULT_RTOL / self._relative(settings).rtol) ** 2
        deviations = [_ratio(*step)[1].std() for step in pairwise(ladder.values)]
        efforts = np.sqrt(works[1:]) * deviations / ladder.wanted
        return min(range(len(works)), key=lambda i: draws * works[i] + efforts[i:].sum() ** 2)

    def factor_to(self, model: Model, depth: int, settings: Settings, roughly: bool) -> Factor:
        """From the mean of the pilot's own integrand to that of a model nearby, on fine grids.

        The top rung costs most and changes least, so its ratio is measured only the first time.
        """
        if roughly or self._top is None:
            ladder, top = self.ladder(model, depth, settings, roughly), 1.0
            if not roughly and len(ladder.models) > ROUGH_RUNGS:
                self._top = ladder, _ratio(*ladder.values[-2:])[0]
            models = ladder.models
        else:
            (ladder, top), models = self._top, [model]
            while len(models) < len(ladder.models) - 1 and (finer := models[-1].refined([depth])):
                models.append(finer)
        found = self.factor([self.base, *((each, depth) for each in models)], ladder, settings)
        return found._replace(value=top * found.value)

    def factor(self, rungs: Sequence[Rung], ladder: Ladder, settings: Settings) -> Factor:
        """From the mean on the first rung to that on the last."""
        steps = [step for step in pairwise(rungs) if step[0] != step[1]]
        if not steps:
            return Factor(1, ladder.remaining, ladder.capped)
        works = np.array([self.size * model.work([depth]) for _, (model, depth) in steps])
        works[0] += CANDIDATES * self.size * self.base[0].work([self.base[1]])
        counts = np.ones(len(steps))  # of blocks

        def ratios() -> list[tuple[float, Floats]]:
            sizes = zip(steps, counts.astype(int).tolist(), strict=True)
            return [_ratio(*(self.values(rung, count) for rung in step)) for step, count in sizes]

        for _ in range(ALLOCATIONS):
            # For a given cost the error is least if each step's count is as deviation / root(work).
            deviations = np.array([each.std() for _, each in ratios()]) / math.sqrt(self.size)
            effort = (deviations * np.sqrt(works)).sum() + SMALLEST_P
            work = self._work_for(effort, ladder.wanted, settings)
            scale = work / effort
            counts = np.maximum(counts, np.ceil(scale * deviations / np.sqrt(works)))
        settings.spend(float((counts - 1) @ works))

        # The steps share their first references, so it is each reference's whole part that varies.
        found, parts = ratios(), np.zeros(int(counts.max()) * self.size)
        for _, residuals in found:
            parts[: len(residuals)] += residuals / (len(residuals) - 1)
        noise = math.sqrt((parts * parts).sum())
        short = effort / math.sqrt(work) > AS_ALLOWED * ladder.wanted and noise > ladder.remaining
        value = math.prod(ratio for ratio, _ in found)
        return Factor(value, math.hypot(noise, ladder.remaining), bool(ladder.capped or short))

    def _work_for(self, effort: float, wanted: float, settings: Settings) -> float:
        """So much work leaves the error effort / root(work). It may cost as much as the draws."""
        work, brief = (effort / wanted) ** 2, SHARE_OF_WORK * settings.brief_work
        if work > brief:
            work = max(brief, (effort / max(wanted, GOOD_ENOUGH)) ** 2)
        drawing = settings.draws_allowed * self.base[0].work([self.base[1]])
        return max(min(work, SHARE_OF_WORK * settings.grid_work, drawing), 1)

    def values(self, rung: Rung, count: int) -> Floats:
        """Weighted and scaled, for the first so many blocks."""
        known = self._values.setdefault(rung, [])
        while len(self._picks) < count:
            self._pick()
        for index in range(len(known), count):
            picks, log_weights = self._picks[index]
            blocks.expect_draws(len(picks))
            spacings = self._proposal.draw(self._block(index))[0][picks]
            known.append(self._weighted(self._integrand(rung), spacings, log_weights))
            blocks.report_draws(len(picks))
        return np.concatenate(known[:count])

    def _relative(self, settings: Settings) -> Settings:
        """With any atol turned into an rtol, by a rough mean."""
        scaled = self.values(self.base, 1).mean()
        mean = float(scaled * math.exp(self._proposal.log_scales[0]) + SMALLEST_P)
        return settings.relative(settings.allowed_error(mean) / mean)

    def _block(self, index: int) -> blocks.Block:
        return blocks.Block(self._seed, (STREAM, index), CANDIDATES * self.size)

    def _pick(self) -> None:
        block = self._block(len(self._picks))
        spacings, log_weights = self._proposal.draw(block)
        values = self._weighted(self._base, spacings, log_weights)
        sizes = values + LEAST_PRIORITY * values.mean() + SMALLEST_P
        priorities = sizes / (1 - np.random.default_rng(block.bits).random(block.count))
        order = np.argsort(-priorities)
        picks, threshold = order[: self.size], priorities[order[self.size]]
        factors = np.maximum(threshold / sizes[picks], 1) / CANDIDATES
        self._picks.append((picks, log_weights[picks] + np.log(factors)))
        self._values[self.base].append(values[picks] * factors)

    @remembered
    def _integrand(self, rung: Rung) -> LogIntegrand:
        return LogIntegrand(rung[0], [rung[1]], self._base.quantity)

    def _weighted(self, integrand: LogIntegrand, spacings: Floats, log_weights: Floats) -> Floats:
        logs = np.minimum(integrand(spacings)[:, 0] + log_weights, LARGEST_LOG)
        return np.asarray(np.exp(logs - self._proposal.log_scales[0]))


def _change(values: Floats, finer: Floats) -> float:
    """It is absolute on each reference, so that grids cannot agree by chance."""
    return float(np.abs(finer - values).sum() / (finer.sum() + SMALLEST_P))


def _ratio(values: Floats, others: Floats) -> tuple[float, Floats]:
    """Of the others' mean to the values', and what it leaves of each, relative to their mean."""
    ratio = (others.sum() + SMALLEST_P) / (values.sum() + SMALLEST_P)
    return float(ratio), (others - ratio * values) / (others.mean() + SMALLEST_P)
