"""Reference samples, drawn as chance would give them."""

import numpy as np

from mwspc.common.types import Floats
from mwspc.kernels import variants
from mwspc.runlength import blocks
from mwspc.runlength.model import Model

PILOT_STREAM = 2**32  # apart from those of the estimator and of plain samples
PILOT_DRAWS = 48
PILOT_CELLS = 2**19  # in all its draws, at most


def draw_chances(model: Model, block: blocks.Block) -> Floats:
    spacings = np.empty((block.count, model.m + 1))
    variants.compiled.draw_plain(block.bits, spacings)
    return model.spacings(spacings)


def pilot_block(seed: int, m: int, index: int = 0) -> blocks.Block:
    count = min(PILOT_DRAWS, max(PILOT_CELLS // (m + 1), blocks.GROUP))
    return blocks.Block(seed, (PILOT_STREAM, index), count)


def pilot_chances(model: Model, seed: int) -> Floats:
    """A few references, on which to try things out."""
    return draw_chances(model, pilot_block(seed, model.m))
