"""A percentile of a smoothed chart's conditional ARL is sampled on coarse grids, and corrected.

When every reference's ARL changes a little, a percentile moves by the mean change among the
references that lie at it. So a few such references are enough to take it to finer grids. They can
take it to nearby limits too, which saves a search from sampling again.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mwspc.core.settings import Settings
from mwspc.core.types import Floats, Measured
from mwspc.engine.runlength import blocks
from mwspc.engine.runlength.curve import Curve, Factor
from mwspc.engine.runlength.ladder import Ladder, climb
from mwspc.engine.runlength.model import Model, log_arls
from mwspc.engine.runlength.sampling_error import widening

STREAM = blocks.PILOT_STREAM + 1
# Of the references from which those near the percentile are picked: at least, and at most.
FEWEST_CANDIDATES, MOST_CANDIDATES = 512, 4096
ALIKE = 1e-12  # a sum of squares of log ARLs, below which no line can be fitted


@dataclass(frozen=True)
class PercentileCorrection:
    """References near a percentile, and their log ARLs by two models."""

    chances: Floats
    between: float  # the variance of log ARL over all references
    sampled: Floats  # by the model that the draws go through
    ladder: Ladder  # whose top rung is the model that is wanted

    @classmethod
    def chosen(
        cls, model: Model, depth: int, q: float, settings: Settings
    ) -> tuple[Model, "PercentileCorrection"]:
        """The model with the coarsest grids that can be corrected well, and its correction."""
        chances, between = _references_near(model, depth, q, settings)
        ladder = _ladder(chances, model, depth, settings)
        exact = cls(chances, between, ladder.values[-1], ladder)
        for coarser, logs in zip(ladder.models[:-1], ladder.values, strict=False):
            found = replace(exact, sampled=logs)
            if found.change_at(logs.mean()).stderr <= ladder.wanted:
                return coarser, found
        return ladder.models[-1], exact

    def towards(
        self, model: Model, depth: int, settings: Settings, roughly: bool
    ) -> "PercentileCorrection":
        """From the same sample to other limits."""
        return replace(self, ladder=_ladder(self.chances, model, depth, settings, roughly))

    def applied(self, curve: Curve, depth: int) -> Curve:
        """To a curve with one depth."""
        if curve.values[0] == math.inf:
            return replace(curve, depths=np.array([depth]))
        change = self.change_at(math.log(curve.values[0]))
        error = math.hypot(change.stderr, self.ladder.remaining)
        return curve.carried_to(depth, Factor(math.exp(change), error, self.ladder.capped))

    @property
    def factor_at_centre(self) -> float:
        return math.exp((self.ladder.values[-1] - self.sampled).mean())

    def change_at(self, log_arl: float) -> Measured:
        """In a log ARL that was sampled as this, by a line through the references' changes."""
        changes, centre = self.ladder.values[-1] - self.sampled, self.sampled.mean()
        places = self.sampled - centre
        squares = (places * places).sum()
        if squares < ALIKE:
            return Measured(changes.mean(), changes.std())
        slope, place = (places * changes).sum() / squares, log_arl - centre
        scatter = (changes - slope * places).var(ddof=2)
        noise = math.sqrt(scatter * (1 / len(changes) + place * place / squares))
        error = math.hypot(noise, widening(self.between, scatter))
        return Measured(changes.mean() + slope * place, error)


def _references_near(
    model: Model, depth: int, q: float, settings: Settings
) -> tuple[Floats, float]:
    """Their rows of chances, and the variance of log ARL over all references."""
    size = blocks.pilot_block(settings.seed, model.m).count
    wanted = min(max(size / 2 / min(q, 1 - q), FEWEST_CANDIDATES), MOST_CANDIDATES)
    work = model.work([depth])
    batch = list(blocks.split(settings.seed, STREAM, blocks.rounded_up(wanted), work))
    # The rows are drawn twice, since a large reference's would not fit in memory together.
    logs = [log_arls(model, [depth], blocks.draw_chances(model, each))[:, 0] for each in batch]
    every = np.concatenate(logs)
    settings.spend(len(every) * work)
    ranks = np.argsort(np.argsort(every, kind="stable"))
    near = np.zeros(len(every), bool)
    near[np.argsort(np.abs(ranks - q * len(every)), kind="stable")[:size]] = True
    picks = np.split(near, np.cumsum([each.count for each in batch])[:-1])
    rows = [blocks.draw_chances(model, each)[own] for each, own in zip(batch, picks, strict=True)]
    return np.concatenate(rows), float(every.var())


def _ladder(
    chances: Floats, model: Model, depth: int, settings: Settings, roughly: bool = False
) -> Ladder:
    def evaluate(rung: Model) -> Floats:
        return log_arls(rung, [depth], chances)[:, 0]

    return climb(
        model, depth, evaluate, lambda one, finer: abs(finer - one).mean(), settings, roughly
    )
