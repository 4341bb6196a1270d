import math

import numpy as np
import pytest

import mwspc

NAN = math.nan


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"m": 0}, "m must be a whole number from 1 to 2,000,000, not 0"),
        ({"m": 12.5}, "m must be a whole number"),
        ({"m": NAN}, "m must be"),
        ({"m": "125"}, "m must be"),
        ({"m": True}, "m must be"),
        ({"m": 10**400}, "m must be"),
        ({"n": -5}, "n must be a whole number from 1 to 10,000"),
        ({"n": math.inf}, "n must be"),
        ({"arl0": 1}, "arl0 must be a finite number above 1"),
        ({"arl0": NAN}, "arl0 must be"),
        ({"arl0": 1e13}, r"arl0 must be .* below 1e\+12"),
        ({"sides": "both"}, "sides must be one of 'two-sided', 'upper', 'lower'"),
        ({"rule": "up"}, "rule must be one of"),
        ({"method": "fast"}, "method must be one of"),
        ({"coverage": 95}, "coverage must be .* below 1"),
        ({"coverage": 0.9, "method": "FA"}, "gives only an ARL0"),
        ({"run_length": 100}, "go together"),
        ({"run_length": 100, "probability": 0.1, "arl0": 500}, "leave out arl0"),
        ({"rtol": 0}, "rtol must be"),
        ({"atol": -1}, "atol must be"),
        ({"seed": -1}, "seed must be"),
        ({"seed": None}, "seed must be"),
        ({"n_jobs": 0}, "n_jobs cannot be 0"),
    ],
)
def test_limits_names_the_bad_argument(given, message):
    with pytest.raises(mwspc.ArgumentError, match=message):
        mwspc.limits(**{"m": 125, "n": 5, **given})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give a control limit"),
        ({"ucl": 501}, "ucl must be a whole number from 0 to 500"),
        ({"ucl": -1, "sides": "upper"}, "ucl must be"),
        ({"ucl": NAN}, "ucl must be"),
        ({"ucl": 200}, "ucl must be at least 250"),
        ({"ucl": 435, "lcl": 60}, "add up to"),
        ({"ucl": 435, "sides": "lower"}, "give lcl"),
        ({"ucl": 435, "shift": NAN}, "shift must be"),
        ({"ucl": 435, "shift": 1, "method": "FA"}, "only in control"),
    ],
)
def test_arl_names_the_bad_argument(given, message):
    with pytest.raises(mwspc.ArgumentError, match=message):
        mwspc.arl(100, 5, **given)


@pytest.mark.parametrize(
    ("spacings", "message"),
    [
        ([1.0], "shape"),
        (np.ones((2, 2, 2)), "shape"),
        ([0.5, 0.6], "row 0 sums to 1.1"),
        ([[0.5, 0.5], [1.5, -0.5]], "entry 1 of row 1"),
        ([NAN, 1], "entry 0"),
        ([math.inf, 1], "sums to inf"),
        (["a", "b"], "real numbers"),
        ([1j, 1], "real numbers"),
    ],
)
def test_signal_probability_names_the_bad_spacing(spacings, message):
    with pytest.raises(mwspc.ArgumentError, match=message):
        mwspc.signal_probability(spacings, 2, ucl=1)


def test_whole_floats_and_numpy_integers_are_accepted():
    assert mwspc.arl(100.0, np.int32(5), np.float64(435)) == mwspc.arl(100, 5, 435)
