"""Reconstructions: where the axon leaves, and how the dendrites that bear it differ.

The names in `__all__` are public. They are imported on first use, so that commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aisid_morphology.api import Parts, Tree, divide, measure_tree, read_tree

__all__ = ["Parts", "Tree", "divide", "measure_tree", "read_tree"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("aisid_morphology.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
