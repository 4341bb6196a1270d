"""Control variates: functions of the spacings that imitate 1/p and have known means.

1/p depends mostly on a few projections z_i = q_i . a, with z_0 = 1. Every control is the real or
imaginary part of z_i z_j (r . a)^-(m+3), where r = 1 + i f q_k / (m+1). That is close to
z_i z_j exp(-i f z_k), a polynomial times a wave, and its mean is exactly

    (sum(q_i / r) sum(q_j / r) + sum(q_i q_j / r^2)) / ((m+1) (m+2) prod(r)).
"""

import math
from dataclasses import dataclass

import numpy as np

from mwspc.arrays import Floats, Integers
from mwspc.kernels import variants
from mwspc.kernels.variants import inner
from mwspc.runlength.model import Model

# Rows of (k, f, pairs ij), the most useful first: a small sample fits only the first few.
# On a two-sided chart z_1 and z_3 measure the reference's spread, z_2 and z_4 its location.
TWO_SIDED = (
    (1, 0.0, "01 22 11 03 24 44"),
    (2, 0.8, "00 02 01 12 11 04"),
    (1, 0.7, "00 22"),
    (2, 2.4, "00 01 11 22 04"),
    (1, 0.0, "13 33"),
    (2, 4.0, "00 01 11 02 12"),
    (1, 0.7, "01 03 44"),
    (1, 1.4, "01 22"),
)
ONE_SIDED = (
    (1, 0.0, "01 11 02 12 22 03 13"),
    (1, 0.7, "00 01 02 12 11 22"),
    (1, 1.4, "00 01 11 02 12"),
    (1, 0.7, "03"),
    (1, 0.0, "23 33 04"),
)
AXES = 5
PEAK_FREQUENCY = 10  # times the sharpness: higher ones add nothing to the ARL's central peak
HIGHEST_FREQUENCY = 60  # which bounds the number of controls
PEAK_PAIRS = "00 01 11 04"


@dataclass(frozen=True)
class Controls:
    basis: Floats  # q_0 .. q_4
    wave_axes: Integers
    wave_frequencies: Floats  # f / (m+1)
    terms: Integers  # for each control: i, j, and the row of its wave's real or imaginary part
    means: Floats

    def fill(self, out: Floats, spacings: Floats, weights: Floats) -> None:
        """Write each control less its mean, times the weight: a row each, a column a draw."""
        z = inner(self.basis, spacings)
        angle = self.wave_frequencies[:, None] * z[self.wave_axes]
        size, turn = _polar(angle, -(spacings.shape[1] + 2))
        size = np.exp(size)
        factors = np.vstack([z, size * np.cos(turn), size * np.sin(turn)])
        variants.compiled.combine(factors, self.terms, self.means, weights, out)

    def first(self, count: int) -> "Controls":
        waves = len(self.wave_axes)
        terms = self.terms[:count].copy()
        imaginary, wave = np.divmod(terms[:, 2] - AXES, waves)
        used = wave.max() + 1
        terms[:, 2] = AXES + imaginary * used + wave
        axes, frequencies = self.wave_axes[:used], self.wave_frequencies[:used]
        return Controls(self.basis, axes, frequencies, terms, self.means[:count])


def controls_for(model: Model, depth: int) -> Controls:
    cells = model.m + 1
    basis = _basis(model, depth)
    table = TWO_SIDED + _short_waves(model) if model.sides == "two-sided" else ONE_SIDED
    waves = list(dict.fromkeys((axis, frequency) for axis, frequency, _ in table))
    symmetric = model.sides == "two-sided" and model.shift is None

    terms = []
    for axis, frequency, pairs in table:
        for i, j in (map(int, pair) for pair in pairs.split()):
            for imaginary in range(2 if frequency else 1):
                # Mirroring the reference flips z_2 and z_4 but not p, so odd terms cannot help.
                flips = (i in (2, 4)) + (j in (2, 4)) + (imaginary and axis == 2)
                if not (symmetric and flips % 2):
                    terms.append((i, j, waves.index((axis, frequency)) + imaginary * len(waves)))

    moments = np.array(
        [_moments(basis, frequency / cells * basis[axis]) for axis, frequency in waves]
    )
    moments = np.concatenate([moments.real, moments.imag])
    index = np.array(terms, np.intp)
    means = moments[index[:, 2], index[:, 0], index[:, 1]]
    index[:, 2] += AXES
    axes, frequencies = np.array(waves).T
    return Controls(basis, axes.astype(int), frequencies / cells, index, means)


def _short_waves(model: Model) -> tuple[tuple[int, float, str], ...]:
    """When Z varies less than the reference's location, the ARL has a narrow peak at the centre."""
    rows, frequency = [], max(frequency for _, frequency, _ in TWO_SIDED)
    while frequency < min(PEAK_FREQUENCY * model.sharpness, HIGHEST_FREQUENCY):
        # A wave holds a band of frequencies, whose relative width is 1 / sqrt(m).
        frequency += max(1.6, 1.5 * frequency / math.sqrt(model.m))
        rows.append((2, frequency, PEAK_PAIRS))
    return tuple(rows)


def _basis(model: Model, depth: int) -> Floats:
    """Projections with mean 0 and variance 1, led by the influence of each spacing on p."""
    cells = model.m + 1
    basis = np.zeros((AXES, cells))
    basis[0] = 1 / math.sqrt(cells)
    for axis, shape in enumerate(model.directions(depth), 1):
        rest = shape - (inner(basis, shape[None]) * basis).sum(axis=0)
        length = math.sqrt((rest * rest).sum())
        if length > 1e-7 * np.abs(shape).max():  # a tiny m has fewer dimensions than axes
            basis[axis] = rest / length
    basis *= math.sqrt(cells * (cells + 1))
    basis[0] = 1
    return basis


def _moments(basis: Floats, angle: Floats) -> Floats:
    """The mean in this module's docstring for all i and j, where r = 1 + i angle."""
    cells = len(angle)
    real = 1 / (1 + angle * angle)  # 1/r = real + i imaginary
    imaginary = -angle * real
    square = inner(basis * (real * real - imaginary * imaginary), basis)
    square = square + 2j * inner(basis * (real * imaginary), basis)
    sums = inner(basis, np.array([real, imaginary])).view(complex)[:, 0]
    size, turn = _polar(angle, -1)
    product = np.exp(size.sum() + 1j * turn.sum())
    return np.asarray((np.outer(sums, sums) + square) * product / (cells * (cells + 1)))


def _polar(angle: Floats, power: int) -> tuple[Floats, Floats]:
    """The log modulus and the argument of (1 + i angle)^power."""
    return 0.5 * power * np.log1p(angle * angle), power * np.arctan(angle)
