"""What a good NumPy or C user would write, for the benchmark to measure against."""

import ctypes
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy import fft, special


def exact(spacings, n, ucl):
    """The two-sided signal probability by a batched FFT of a fast length."""
    top = (spacings.shape[1] - 1) * n
    length = fft.next_fast_len(top + 1, real=True)
    pmf = fft.irfft(fft.rfft(spacings, length) ** n, length)
    return pmf[:, : top - ucl].sum(axis=1) + pmf[:, ucl + 1 : top + 1].sum(axis=1)


def arl(m, n, ucl, draws, rng):
    return np.mean(1 / exact(rng.dirichlet(np.ones(m + 1), draws), n, ucl))


def saddlepoint(spacings, n, ucl):
    """Formula (2.9) for both tails, by Newton's method on all rows at once."""
    gaps = np.arange(spacings.shape[1]) - (ucl + 1) / n
    powers = np.column_stack([np.ones_like(gaps), gaps, gaps**2])
    total = 0
    for rows in (spacings, spacings[:, ::-1]):
        gamma = np.zeros(len(rows))
        while True:
            mass, first, second = ((rows * np.exp(np.outer(gamma, gaps))) @ powers).T
            mean = first / mass
            variance = second / mass - mean**2
            if (mean**2 < 1e-20 * variance).all():
                break
            gamma -= mean / variance
        r = np.sqrt(-2 * n * np.log(mass))
        scale = -np.expm1(-gamma) * np.sqrt(n * variance)
        total += special.ndtr(-r) + np.exp(-r * r / 2) / np.sqrt(2 * np.pi) * (1 / scale - 1 / r)
    return total


def raw_run_lengths(m, n, smoothing, ucl, runs):
    lengths = np.empty(runs)
    _raw_runs().smoothed_lengths(m, n, smoothing, ucl, runs, lengths)
    return lengths


def raw_pair_lengths(m, n, ucl, spread_ucl, runs):
    """Without a ucl, of the spread chart alone."""
    lengths = np.empty(runs)
    points = np.rint(20 * special.ndtri((np.arange(m + 1) + 0.5) / (m + 1)) ** 2).astype(np.intc)
    _raw_runs().pair_lengths(m, n, ucl or m * n, spread_ucl, points, runs, lengths)
    return lengths


@cache
def _raw_runs():
    source = Path(__file__).with_name("raw_runs.c")
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "raw_runs.so")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.check_call([os.environ.get("CC", "cc"), *flags, source, "-o", library, "-lm"])
        compiled = ctypes.CDLL(str(library))
    whole, real = ctypes.c_int, ctypes.c_double
    wholes, reals = np.ctypeslib.ndpointer(np.intc), np.ctypeslib.ndpointer(np.float64)
    compiled.smoothed_lengths.argtypes = [whole, whole, real, real, whole, reals]
    compiled.pair_lengths.argtypes = [whole, whole, whole, whole, wholes, whole, reals]
    compiled.smoothed_lengths.restype = compiled.pair_lengths.restype = None
    return compiled
