"""Which steps are gaps, and the places that let a late subgroup go back into one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mwspc.monitor.accounting.spacing import longest_usual
from mwspc.monitor.log.entries import AFTER_ALL, lowest_place, place_between


@pytest.mark.parametrize(
    ("steps", "usual", "gap"),
    [
        ([1] * 30, 1, 2),
        ([1] * 4, 1, 2),
        ([1] * 150 + [10] * 3, 1, 2),  # holidays that have been do not hide the next
        ([2, 22] * 20, 22, 46),  # two samples each morning
        ([31, 28, 31, 30, 31, 30, 31], 31, 59),
        (([1] * 15 + [9]) * 5, 9, 33),  # two shifts with their nights, in hours; and a day lost
    ],
)
def test_a_regular_record_shows_one_step_that_it_lacks(steps, usual, gap):
    assert usual <= longest_usual(steps) < gap


@pytest.mark.parametrize(("count", "most"), [(25, 0.006), (200, 0.001)])
def test_arrivals_at_random_seldom_show_a_gap(count, most):
    """The last of so many exponential steps is judged by those before it."""
    steps = np.random.default_rng(count).exponential(size=(20_000, count))
    assert np.mean([row[-1] > longest_usual(row[:-1]) for row in steps]) < most


@given(st.lists(st.integers(0, 1000), max_size=200))
def test_there_is_always_a_place_between_two(positions):
    places = [lowest_place(), ".0231 00000001", ".0235 00000001", AFTER_ALL]  # two of format 1
    for position in positions:
        index = position % (len(places) - 1)
        places.insert(index + 1, place_between(places[index], places[index + 1]))
    assert places == sorted(set(places))
