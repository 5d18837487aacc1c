"""Spike speed and initiation from voltage movies, and the limits of the AIS from stains.

The names in `__all__` are public. They are imported on first use, so that commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aisid_imaging.api import fit_arrivals, measure_speed, measure_stain, time_arrivals

__all__ = ["fit_arrivals", "measure_speed", "measure_stain", "time_arrivals"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("aisid_imaging.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
