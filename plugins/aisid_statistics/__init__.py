"""Correlation, comparison and regression over a study, with the cell as the unit.

The names in `__all__` are public. They are imported on first use, so that commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aisid_statistics.api import compare, compare_curves, correlate, histogram, overlay, regress

__all__ = ["compare", "compare_curves", "correlate", "histogram", "overlay", "regress"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("aisid_statistics.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
