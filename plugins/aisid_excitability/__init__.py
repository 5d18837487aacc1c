"""Current steps: resting potential, input resistance, rheobase and the F–I curve.

The names in `__all__` are public. They are imported on first use, so that commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aisid_excitability.api import compare_half_width, measure_steps

__all__ = ["compare_half_width", "measure_steps"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("aisid_excitability.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
