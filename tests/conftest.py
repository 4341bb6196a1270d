from pathlib import Path

import hypothesis
import matplotlib
import pytest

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
