"""Each variant of the kernels rounds in its own way, as another processor would."""

import pytest

import mwspc
from mwspc.engine.kernels import variants


@pytest.mark.skipif(len(variants.available()) < 2, reason="only one variant was built")
@pytest.mark.parametrize(
    ("chart", "options"),
    [
        ((20, 5, 89), {}),
        ((20, 3, 54), {"spread_ucl": 147}),
        ((125, 5, 530), {"spread_ucl": 287}),
        ((125, 5, 557), {"spread_ucl": 334}),
        ((125, 5, 540), {"spread_ucl": 320, "shift": 0.5, "distribution": "gamma(2)"}),
        ((50, 1, 0.7374), {"spread_ucl": 37.9, "smoothing": 0.2}),
    ],
)
def test_every_variant_makes_the_same_draws(chart, options, monkeypatch):
    found = []
    for name in variants.available():
        monkeypatch.setattr(variants, "compiled", variants.load(name))
        found.append(mwspc.arl(*chart, rtol=0.002, **options))
    for other in found[1:]:
        assert other.draws == found[0].draws
        assert other.mean == pytest.approx(found[0].mean, rel=1e-8)
