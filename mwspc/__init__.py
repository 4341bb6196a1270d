"""The Mann-Whitney control chart, with exact limits.

The names in `__all__` are the public interface. The modules behind them are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mwspc.errors import ArgumentError, DataError, MWSPCError, MWSPCWarning, UnattainableError
from mwspc.version import __version__

if TYPE_CHECKING:
    from mwspc.kernels.probability import signal_probability
    from mwspc.lookup.choice import limits
    from mwspc.runlength.estimate import Estimate, arl, false_alarm_rate
    from mwspc.runlength.summary import Performance, performance
    from mwspc.search.planning import Plan, reference_size
    from mwspc.search.result import Limits

# Each is imported on first use, so that a table lookup pays for NumPy and h5py only.
_HOMES = {
    "Estimate": "runlength.estimate",
    "Limits": "search.result",
    "Performance": "runlength.summary",
    "Plan": "search.planning",
    "arl": "runlength.estimate",
    "false_alarm_rate": "runlength.estimate",
    "limits": "lookup.choice",
    "performance": "runlength.summary",
    "reference_size": "search.planning",
    "signal_probability": "kernels.probability",
}

__all__ = [
    "ArgumentError",
    "DataError",
    "Estimate",
    "Limits",
    "MWSPCError",
    "MWSPCWarning",
    "Performance",
    "Plan",
    "UnattainableError",
    "__version__",
    "arl",
    "false_alarm_rate",
    "limits",
    "performance",
    "reference_size",
    "signal_probability",
]


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'mwspc' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"mwspc.{_HOMES[name]}"), name)
        return value
