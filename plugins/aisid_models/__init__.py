"""Compartmental models on NEURON, and a virtual rig that records them.

The names in `__all__` are public. They are imported on first use, so that commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aisid_models.api import simulate_axon, simulate_cell, simulate_tree

__all__ = ["simulate_axon", "simulate_cell", "simulate_tree"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("aisid_models.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
