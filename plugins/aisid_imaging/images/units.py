"""Units of length and time, as files of images spell them."""

from __future__ import annotations

import math
import re
from functools import cache
from typing import Any

_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(("c", "centi"), 1e-2),
    **dict.fromkeys(("m", "milli"), 1e-3),
    **dict.fromkeys(("u", "µ", "μ", "\\u00b5", "micro"), 1e-6),
    **dict.fromkeys(("n", "nano"), 1e-9),
}
_LONGER_MS = {"min": 6e4, "h": 3.6e6}


def in_um(unit: str) -> float:
    """The µm in a unit, or NaN if it is not a known length."""
    return 1e6 * _factor(unit.lower().replace("micron", "micrometer"), "m|meters?|metres?")


@cache
def in_ms(unit: str) -> float:
    """The ms in a unit, or NaN if it is not a known time."""
    return _LONGER_MS.get(unit) or 1e3 * _factor(unit.lower(), "s|secs?|seconds?")


def positive(stated: Any, factor: float = 1.0) -> float | None:
    """The size of a stated step, whichever way it runs. Zero, a word or a NaN factor gives None."""
    try:
        size = abs(float(stated)) * factor
    except (TypeError, ValueError):
        return None
    return size if 0 < size < math.inf else None


def _factor(unit: str, names: str) -> float:
    if found := re.fullmatch(f"(.*?)(?:{names})", unit.strip()):
        return _PREFIXES.get(found[1], math.nan)
    return math.nan
