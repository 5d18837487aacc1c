"""Set and sweep the fields of a model, a rig or a camera from KEY=VALUE texts."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

import aisid

T = TypeVar("T")

_MOST_RUNS = 100_000
# These parameters may be negative.
_SIGNED = ("celsius", "sensitivity", "bridge_mohm")
# A parameter whose name ends in one of these may be 0 only if that is its default.
_NEVER_ZERO = (
    "length_um",
    "diameter_um",
    "segment_um",
    "step_ms",
    "levels",
    "_cm",
    "_cm2",
    "_hz",
    "spikes",
    "stimuli",
    "pixel_um",
    "frame_ms",
    "frames_each",
    "before_ms",
    "after_ms",
    "pulse_ms",
)


def changed(base: T, pairs: Sequence[str]) -> T:
    """Return a copy of the dataclass `base` with each KEY=VALUE of `pairs` set."""
    values = {}
    for pair in pairs:
        key, _, text = pair.partition("=")
        values[key] = _value(base, key, text)
    return replace(base, **values)  # type: ignore[type-var]


def swept(base: T, sweeps: Sequence[str]) -> list[T]:
    """Return a copy of `base` for every combination of KEY=A,B,C and KEY=FIRST:LAST:COUNT."""
    choices = []
    for sweep in sweeps:
        key, _, text = sweep.partition("=")
        choices.append([f"{key}={value}" for value in dict.fromkeys(_swept_values(text))])
    if not 0 < math.prod(map(len, choices)) <= _MOST_RUNS:
        raise aisid.UsageError(
            f"A sweep must have from 1 to {_MOST_RUNS} runs. Change the number of values in "
            "--sweep."
        )
    return [changed(base, pairs) for pairs in product(*choices)]


def _swept_values(text: str) -> list[str]:
    if ":" not in text:
        return text.split(",")
    try:
        first, last, count = map(float, text.split(":"))
        # One more than the most is enough to have the sweep refused, and fits in memory.
        values = np.linspace(first, last, min(int(count), _MOST_RUNS + 1))
    except (ValueError, OverflowError):
        raise aisid.UsageError(
            f"{text!r} should be FIRST:LAST:COUNT, as in 20:60:5 for five values from 20 to 60."
        ) from None
    return [f"{value:g}" for value in values]


def _value(base: object, key: str, text: str) -> Any:
    """Read `text` as the type that the field `key` has."""
    types = get_type_hints(type(base))
    types.pop("file", None)  # the reconstruction is an argument of its own
    if key not in types:
        near = difflib.get_close_matches(key, types, 3) or types
        raise aisid.UsageError(f"There is no parameter {key!r}. Try {', '.join(near)}.")
    if types[key] is bool:
        return _choice(key, text, ("true", "false")) == "true"
    if choices := get_args(types[key]):
        return _choice(key, text, choices)
    try:
        number = types[key](text)
    except ValueError:
        number = math.nan
    if not _is_in_range(key, number, default=getattr(type(base), key)):
        raise aisid.UsageError(f"{key} should be a positive number, not {text!r}.")
    return number


def _choice(key: str, text: str, choices: Sequence[str]) -> str:
    if text.lower() not in choices:
        raise aisid.UsageError(f"{key} is one of {', '.join(choices)}, not {text!r}.")
    return text.lower()


def _is_in_range(key: str, number: float, *, default: float) -> bool:
    if not math.isfinite(number):
        return False
    if number > 0 or key in _SIGNED:
        return True
    may_be_zero = default == 0 or not key.endswith(_NEVER_ZERO)
    return number == 0 and may_be_zero
