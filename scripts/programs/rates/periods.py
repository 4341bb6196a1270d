"""False alarms when each week is looked at day by day as it fills up, as the monitor does."""

from functools import partial

import numpy as np

import mwspc
from rates.row import Row

WEEKS, WATCHED = 25, 8
DAYS = np.datetime64("2026-01-05") + np.arange(7 * (WEEKS + WATCHED))  # from a Monday
DESIGNED = 1 / 100  # a short ARL0 gives enough false alarms to count


def alarms_in_turn(a_day, looks, rng):
    """Whether any look at the watched weeks finds a shift or a wider spread."""
    values = rng.normal(size=(len(DAYS), a_day))
    dates = np.datetime_as_string(DAYS).repeat(a_day)
    weeks = {"subgroup": "date", "value": "value", "period": "week"}
    whole = {"date": dates.tolist(), "value": values.ravel().tolist()}

    def between(first, stop):
        return {name: each[first * a_day : stop * a_day] for name, each in whole.items()}

    chart = mwspc.Chart(between(0, 7 * WEEKS), 1 / DESIGNED, **weeks)
    for stop in range(len(DAYS), 7 * WEEKS, -7 // looks):
        try:
            if chart.monitor(between(7 * WEEKS, stop), **weeks).status == "signal":
                return True
        except mwspc.UnattainableError:  # the first day alone is too little to judge
            pass
    return False


def rows():
    for a_day in 1, 3:
        name = f"a false alarm within {WATCHED} weeks of {7 * a_day} values"
        yield Row("periods", f"{name}, each seen once", partial(alarms_in_turn, a_day, 1))
        most = 1.5 * (1 - (1 - DESIGNED * 4 / 3) ** WATCHED)  # the detector adds its third
        yield Row("periods", f"{name}, seen daily", partial(alarms_in_turn, a_day, 7), most=most)
