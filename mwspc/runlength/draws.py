"""Reference samples, drawn as chance would give them."""

import numpy as np

from mwspc.arrays import Floats
from mwspc.kernels import variants
from mwspc.runlength import blocks
from mwspc.runlength.model import Model

PILOT_STREAM = 2**32  # apart from those of the estimator and of plain samples
PILOT_DRAWS = 48


def draw_chances(model: Model, block: blocks.Block) -> Floats:
    m, rng = model.m, block.rng()
    if model.shift:
        return model.shift.draw(rng, block.count, m)
    spacings = rng.random((block.count, m + 1))
    variants.compiled.stretch(spacings, np.ones((1, m + 1)), np.zeros(block.count, np.intp))
    return spacings


def pilot_block(seed: int, m: int, index: int = 0) -> blocks.Block:
    return blocks.Block(seed, (PILOT_STREAM, index), min(PILOT_DRAWS, blocks.block_size(m)))


def pilot_chances(model: Model, seed: int) -> Floats:
    """A few references, on which to try things out."""
    return draw_chances(model, pilot_block(seed, model.m))
