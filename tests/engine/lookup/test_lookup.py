import csv
import hashlib
import json
import math
import os
import shutil
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import agree

import mwspc
from mwspc.core.version import ESTIMATOR
from mwspc.engine.lookup import cells, storage, verify
from mwspc.engine.lookup.limits import load_table, shipped_table
from mwspc.engine.lookup.table import TableSpec

DATA = Path(__file__).parents[2] / "data"
STORED, SECOND, THIRD = (DATA / f"table-v{version}.h5" for version in (1, 2, 3))
pytestmark = pytest.mark.filterwarnings("ignore:At m=")


def test_the_shipped_table_is_the_one_that_its_grid_file_describes():
    path = Path(shipped_table())
    grid = tomllib.loads((Path(__file__).parents[3] / "tables" / "grid.toml").read_text())
    assert load_table(None).spec == TableSpec.checked(grid)
    assert path.stat().st_size < 5_000_000


@pytest.mark.parametrize(
    ("family", "n", "m"),
    [
        (0, 5, 125),
        (1, 2, 3000),
        (0, 25, 100),
        (1, 10, 50),
        (2, 5, 500),
        (3, 1, 300),
        (4, 3, 20),
        pytest.param(5, 2, 3000, marks=pytest.mark.slow),
    ],
)
def test_shipped_cells_have_not_drifted_from_the_code(family, n, m):
    # If they have, raise ESTIMATOR in version.py, and rebuild the table.
    table = storage.read(shipped_table())
    key = family, table.spec.families[family].n.index(n), table.spec.m.index(m)
    fresh, stored = cells.compute(table.spec, key), table.curve(key)
    # The same draws, so only another processor's rounding can differ.
    assert fresh["ucl"].tolist() == stored["ucl"].tolist()
    assert fresh["attained"] == pytest.approx(stored["attained"], rel=1e-5, nan_ok=True)
    assert table.estimator == ESTIMATOR


@pytest.mark.parametrize(
    ("m", "n", "target", "options"),
    [
        (50, 1, 370, {"smoothing": 0.2}),
        (53, 1, 333, {"smoothing": 0.1}),
        (237, 10, 1234, {"smoothing": 0.2}),
        (4321, 4, 60, {"smoothing": 0.1, "rule": "at-least"}),
        (125, 5, 370, {"spread": True}),
        (60, 3, 100, {"spread": True, "rule": "at-least"}),
        (250, 6, 444, {"spread": True}),
        (437, 5, 370, {"spread": True}),
        (2345, 10, 1111, {"spread": True, "rule": "at-least"}),
        (16, 1, 370, {"smoothing": 0.2}),
        (50, 1, 370, {"smoothing": 0.2, "spread": True}),
        (43, 1, 370, {"smoothing": 0.2, "spread": True, "rule": "at-least"}),
        (125, 5, 444, {"smoothing": 0.2, "spread": True}),
        (777, 3, 1234, {"smoothing": 0.2, "spread": True}),
    ],
)
def test_smoothed_limits_and_the_pairs_have_the_arl0_that_is_stated(m, n, target, options):
    found = mwspc.limits(m, n, target, **options)
    assert (found.source == "computed") == (m == 60)
    chart = {"smoothing": found.smoothing, "spread_ucl": found.spread_ucl, "lcl": found.lcl}
    direct = mwspc.arl(m, n, found.ucl, **chart)
    assert agree(found.arl0, found.stderr, direct.mean, direct.stderr)
    if "rule" in options:
        assert found.arl0 >= target
    else:  # the pair's whole limits move in steps of some percent
        near = 1e-4 if not found.spread_ucl else 0.01 if found.smoothing else 0.1
        assert found.arl0 == pytest.approx(target, rel=near)


def test_the_panels_stay_equal_where_one_value_alone_stops_signalling():
    # A cubic across that kink gives (5024, 251), whose own ARL0s are 510 and 545.
    found = mwspc.limits(2569, 2, 285.671, spread=True)
    own = mwspc.arl(2569, 2, found.ucl), mwspc.arl(2569, 2, spread_ucl=found.spread_ucl)
    assert own[0].mean == pytest.approx(own[1].mean, rel=0.015)  # a step is 1.8%


@pytest.mark.parametrize(
    ("m", "n", "target", "limits"), [(122, 7, 467, (720, 400)), (61, 6, 60.7, (297, 278))]
)
def test_a_match_that_the_table_would_get_wrong_at_a_cost_is_computed(m, n, target, limits):
    # The panels' own ARL0s by arl: 1204 and 1224, not 1182; and 153.9 and 152.2, not 158.0.
    found = mwspc.limits(m, n, target, spread=True)
    assert (found.source, found.ucl, found.spread_ucl) == ("computed", *limits)


def test_the_table_agrees_with_every_reference_value_in_its_range():
    with (DATA / "arl0.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if float(row["arl0"]) < 2000]
    for row in rows:
        m, n, ucl, arl0 = int(row["m"]), int(row["n"]), int(row["ucl"]), float(row["arl0"])
        found = mwspc.limits(m, n, arl0, sides=row["sides"])
        assert found.source == "interpolated" or n == 2
        # Where neighbouring limits differ by less than the noise, the ARL0 must agree as a slope.
        slope = math.log(
            mwspc.arl(m, n, ucl + 1, sides=row["sides"], method="FR").mean
            / mwspc.arl(m, n, ucl, sides=row["sides"], method="FR").mean
        )
        assert agree(
            found.arl0 * math.exp(slope * (ucl - found.ucl)),
            found.stderr,
            arl0,
            float(row["stderr"]),
        )
        assert abs(ucl - found.ucl) * slope < 0.005


@pytest.mark.parametrize(
    ("sizes", "options", "source"),
    [
        ((125, 5, 400), {}, "table"),
        ((125, 5, 400), {"rtol": 0.01, "sides": "lower"}, "table"),
        ((125, 5, 370.4), {}, "interpolated"),
        ((137, 6, 500), {}, "interpolated"),
        ((9999, 50, 2000), {}, "interpolated"),
        ((125, 5, 400), {"compute": True}, "computed"),
        ((125, 5, 400), {"rtol": 0.0005}, "computed"),
        ((125, 5, 400), {"atol": 0.1}, "computed"),
        ((125, 5, 400), {"method": "saddlepoint"}, "computed"),
        ((125, 5, 100), {"coverage": 0.9}, "computed"),
        ((125, 26, 400), {}, "computed"),
        ((14, 5, 50), {}, "computed"),
        ((10_001, 5, 400), {}, "computed"),
        ((125, 5, 30), {}, "computed"),
        ((125, 5, 3000), {}, "computed"),
        ((400, 1, 400), {}, "closed-form"),
        ((50, 1, 370), {"smoothing": 0.2}, "table"),
        ((52, 3, 360), {"smoothing": 0.1}, "interpolated"),
        ((200, 1, 370), {"smoothing": 0.3}, "computed"),
        ((200, 11, 370), {"smoothing": 0.2}, "computed"),
        ((200, 1, 370), {"smoothing": 0.2, "sides": "upper"}, "computed"),
        ((125, 5, 370), {"spread": True}, "table"),
        ((125, 5, 370), {"spread": True, "rtol": 0.0008}, "computed"),
        ((125, 5, 370), {"spread": True, "sides": "upper"}, "computed"),
        ((125, 2, 50), {"spread": True, "smoothing": 0.2}, "table"),
        ((47, 1, 370), {"spread": True, "smoothing": 0.2}, "interpolated"),
        ((125, 2, 50), {"spread": True, "smoothing": 0.1, "rtol": 0.01}, "computed"),
    ],
)
def test_the_source_says_what_happened(sizes, options, source):
    assert mwspc.limits(*sizes, **options).source == source


def test_both_rules_between_grid_points():
    for m, target in ((125, 400.5), (137, 333), (4321, 777)):
        nearest, at_least = (
            mwspc.limits(m, 5, target, rule=rule) for rule in ("nearest", "at-least")
        )
        assert at_least.arl0 >= target
        assert at_least.ucl - nearest.ucl == (nearest.arl0 < target)


def test_an_unattainable_cell_is_explained():
    with pytest.raises(mwspc.UnattainableError, match="would do"):
        mwspc.limits(20, 2, 2000)


def test_a_short_verification_passes_and_a_skewed_table_fails(tmp_path):
    table = storage.read(STORED)
    found = verify.verify(STORED, 12, 0, 1, False)
    assert found.checks
    assert all(check.passed for check in found.checks)
    wrong = replace(table, spec=replace(table.spec, arl0=tuple(1.02 * x for x in table.spec.arl0)))
    storage.write(wrong, tmp_path / "wrong.h5")
    found = verify.verify(tmp_path / "wrong.h5", 4, 0, 1, False)
    assert not found.passed
    assert max(check.error for check in found.checks) > 0.015


def test_a_stored_table_of_format_1_opens(monkeypatch):
    monkeypatch.setenv("MWSPC_TABLE", str(STORED))
    found = mwspc.limits(125, 5, 400)
    assert (found.lcl, found.ucl, found.source) == (85, 540, "table")
    assert agree(found.arl0, found.stderr, 396.56, 0.43)  # data/arl0.csv
    assert mwspc.limits(140, 5, 333).source == "interpolated"
    assert mwspc.limits(125, 6, 400).source == "computed"


def test_a_stored_table_of_format_2_opens():
    found = mwspc.limits(125, 5, 400, table=SECOND)
    assert (found.lcl, found.ucl, found.source) == (85, 540, "table")
    for n, options in ((1, {"smoothing": 0.2}), (5, {"spread": True})):
        found = mwspc.limits(125, n, 370, table=SECOND, **options)
        chart = {"smoothing": found.smoothing, "spread_ucl": found.spread_ucl}
        direct = mwspc.arl(125, n, found.ucl, **chart)
        assert found.source == "table"
        assert agree(found.arl0, found.stderr, direct.mean, direct.stderr)
        assert mwspc.limits(125, n, 370, table=STORED, **options).source == "computed"


@pytest.mark.parametrize(("m", "target", "source"), [(50, 370, "table"), (60, 400, "interpolated")])
def test_a_stored_table_of_format_3_opens(m, target, source):
    found = mwspc.limits(m, 1, target, smoothing=0.2, spread=True, table=THIRD, rtol=0.002)
    direct = mwspc.arl(m, 1, found.ucl, smoothing=0.2, spread_ucl=found.spread_ucl)
    assert found.source == source
    assert agree(found.arl0, found.stderr, direct.mean, direct.stderr)
    with h5py.File(THIRD) as file:
        axes = [axis.label for axis in file["smoothed_pair/spread_ucl"].dims]
        assert (file.attrs["format_version"], axes) == (3, ["smoothing", "n", "m", "arl0"])


def test_format_2_is_as_documented():
    with h5py.File(SECOND) as file:
        for name, first in (("smoothed/ucl", ["smoothing", "n"]), ("pair/spread_ucl", ["n"])):
            assert [axis.label for axis in file[name].dims] == [*first, "m", "arl0", "bracket"]
        assert list(file["smoothed/ucl"].dims[0][0]) == [0.2]
        facts = {k: v.decode() if isinstance(v, bytes) else v.item() for k, v in file.attrs.items()}
        digest, paths = facts.pop("digest"), []
        file.visit(paths.append)
        paths = set(paths) - {"bracket", "smoothed", "pair"}
        data = b"".join(file[path][()].tobytes() for path in sorted(paths))
    assert (facts["format_version"], facts["estimator"]) == (2, 2)
    assert hashlib.sha256(json.dumps(facts, sort_keys=True).encode() + data).hexdigest() == digest


@pytest.mark.parametrize("part", ["smoothed", "pair", "smoothed_pair"])
@pytest.mark.slow
def test_verification_finds_a_wrong_smoothed_chart_or_pair(part, tmp_path):
    table = storage.read(shipped_table())
    wrong = getattr(table, part)
    wrong["attained"] *= 1.04
    if part == "smoothed":
        wrong["crossing"] += 1500
    storage.write(table, tmp_path / "wrong.h5")
    checks = verify.verify(tmp_path / "wrong.h5", 18, 0, 1, False).checks
    chart = "smoothed" in part, "pair" in part
    harmed = [(bool(c.design.smoothing), c.design.spread) == chart for c in checks]
    assert any(harmed)
    assert [not check.passed for check in checks] == harmed


def test_format_1_is_as_documented():
    with h5py.File(STORED) as file:
        assert [axis.label for axis in file["ucl"].dims] == ["sides", "n", "m", "arl0", "bracket"]
        m, target = list(file["ucl"].dims[2][0]).index(125), list(file["arl0"]).index(400)
        assert file["ucl"][0, 0, m, target].tolist() == [540, 541]
        facts = {k: v.decode() if isinstance(v, bytes) else v.item() for k, v in file.attrs.items()}
        digest = facts.pop("digest")
        data = b"".join(file[name][()].tobytes() for name in sorted(set(file) - {"bracket"}))
    assert hashlib.sha256(json.dumps(facts, sort_keys=True).encode() + data).hexdigest() == digest


def edited(change):
    def edit(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return edit


@pytest.mark.parametrize(
    ("harm", "word"),
    [
        (Path.unlink, "is missing"),
        (lambda path: os.truncate(path, 0), "is truncated"),
        (lambda path: os.truncate(path, 30), "is truncated"),
        (lambda path: os.truncate(path, path.stat().st_size - 1), "is truncated"),
        (lambda path: path.write_text("m,n\n" * 50), "is foreign"),
        (lambda path: h5py.File(path, "w").close(), "is foreign"),
        (edited(lambda file: file.attrs.modify("format_version", 4)), "is newer"),
        (edited(lambda file: file.attrs.modify("rtol", 1e-4)), "is damaged"),
        (
            edited(lambda file: file["ucl"].write_direct(np.zeros(file["ucl"].shape, int))),
            "is damaged",
        ),
        (edited(lambda file: file.pop("stderr")), "is damaged"),
    ],
)
def test_a_bad_table_says_which_kind_of_bad(harm, word, tmp_path):
    path = Path(shutil.copy(STORED, tmp_path))
    assert mwspc.limits(125, 5, table=path).source == "table"  # and it is in memory now
    harm(path)
    with pytest.raises(mwspc.TableError, match=word):
        mwspc.limits(125, 5, table=path)


@pytest.mark.parametrize("stored", [STORED, SECOND], ids=["format 1", "format 2"])
@settings(max_examples=300)
@given(
    flips=st.lists(st.tuples(st.integers(0, 10**6), st.integers(1, 255)), min_size=1, max_size=3)
)
def test_a_corrupted_table_is_refused_or_right(stored, flips, tmp_path):
    data = bytearray(stored.read_bytes())
    for at, bits in flips:
        data[at % len(data)] ^= bits
    (tmp_path / "t.h5").write_bytes(data)
    try:
        table = storage.read(tmp_path / "t.h5")
    except mwspc.TableError:
        return
    whole = storage.read(stored)
    assert table.spec == whole.spec
    assert [c.tobytes() for c in table.by_family] == [c.tobytes() for c in whole.by_family]


def test_lookups_from_many_threads_write_nothing(tmp_path):
    path = Path(shutil.copy(shipped_table(), tmp_path))
    before = path.stat().st_mtime_ns, tmp_path.stat().st_mtime_ns
    sizes = range(100, 500)
    with h5py.File(path, "r"), ThreadPoolExecutor(16) as pool:  # another reader holds a lock
        found = list(pool.map(lambda m: mwspc.limits(m, 5, table=path), sizes))
    assert found == [mwspc.limits(m, 5) for m in sizes]
    assert (path.stat().st_mtime_ns, tmp_path.stat().st_mtime_ns) == before
