import pytest

from mwspc.engine.kernels import variants


@pytest.fixture(autouse=True, params=variants.available())
def variant(request, monkeypatch):
    """Run every kernel test on every vector variant that this machine has."""
    monkeypatch.setattr(variants, "compiled", variants.load(request.param))
