"""An error knows all the cells that are at fault, and a time knows its offset."""

import io

import numpy as np
import pytest

import mwspc
from mwspc.reading.cells import dates
from mwspc.reading.grouping.layout import Layout
from mwspc.reading.source import Source, read


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("1.25", "#DIV/0!"),
        ("1.25", "1e999"),
        ("1.25", "1,5"),
        ("1.25 g", "1.25 kg"),
        ("0:08:57", "soon"),
    ],
)
def test_every_bad_cell_is_blamed_and_no_other(good, bad):
    cells = [[good, good] for _ in range(8)]
    cells[0][0] = cells[5][1] = bad
    text = "lot;x1;x2\n" + "".join(f"{i};{a};{b}\n" for i, (a, b) in enumerate(cells))
    source = Source(io.BytesIO(text.encode()), "the data")
    with pytest.raises(mwspc.DataError) as caught:
        read(source, Layout(["x1", "x2"], ["lot"]))
    assert caught.value.cells == [(1, 0), (2, 5)]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("2026-10-25T02:30:00Z", 0),
        ("2026-10-25 02:30 UTC", 0),
        ("2026-10-25 02:30+02:00", 2),
        ("2026-10-25 02:30:00-0330", -3.5),
        ("2026-10-25 02:30:00+01", 1),
        ("25.10.2026 02:30 MESZ", 2),
        ("1792895400", 0),
        ("2026-10-25 02:30", np.nan),
        ("2026-10-25 02:30 CST", np.nan),  # of Chicago, or of China
    ],
)
def test_offsets(text, hours):
    (found,) = dates.readings([text], None, True)
    assert found.times[0] == np.datetime64("2026-10-25T02:30")
    np.testing.assert_equal(found.known_offsets, [3600 * hours])


def test_a_time_that_cannot_be_spoils_no_other():
    (found,) = dates.readings(["2026-03-04 08:10", "2026-03-04 08:70"], None, True)
    assert found.times.astype(str).tolist() == ["2026-03-04T08:10:00.000", "NaT"]
