"""Write the example data set, and the README's picture of it."""

from pathlib import Path

import numpy as np

import mwspc

seconds = 11 + np.random.default_rng(2008).gamma(2, 0.5, (40, 5))
seconds[34:] += 1.1
rows = [
    f"{subgroup},{value:.3f},{'I' if subgroup <= 25 else 'II'}\n"
    for subgroup, values in enumerate(seconds, 1)
    for value in values
]
mwspc.example_file().write_text("subgroup,seconds,phase\n" + "".join(rows))
result = mwspc.chart_file(mwspc.example_file(), phase="phase")
result.save_plot(Path(__file__).parents[2] / "docs" / "example.png")
print(result.summary())
