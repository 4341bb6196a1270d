import os
from pathlib import Path

import hypothesis
import matplotlib
import numpy as np
import pytest
from systems import as_typed

from mwspc.cli import main

# The tests already run side by side, and a table of the user's must not replace the shipped one.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("MWSPC_TABLE", None)
matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture
def public_data():
    """The path of a public data set. They are other people's, so they are not in the project."""

    def path(name):
        file = Path(__file__).parents[2] / "shared" / "data" / name
        if not file.exists():
            pytest.skip(f"the public data set {name} is not beside the checkout")
        return file

    return path


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder. Gives status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        status = main([*as_typed(line), *map(str, more)])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def reference():
    """The numbers 0 to 124, shuffled."""
    return np.random.default_rng(0).permutation(125).astype(float)
