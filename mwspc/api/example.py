"""A data set to try the package on."""

from pathlib import Path


def example_file() -> Path:
    """A CSV of simulated, skewed fill times in 40 subgroups of 5, which grow late in the run.

    Its columns are subgroup, seconds and phase. The first 25 subgroups are the reference.

    Examples
    --------
    >>> import mwspc
    >>> mwspc.chart(mwspc.example_file(), phase="phase").status
    'signal'
    """
    return Path(__file__).with_name("example.csv")
