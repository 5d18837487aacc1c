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
_SIGNED = ("celsius", "sensitivity", "bridge_mohm")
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
    split = [pair.partition("=") for pair in pairs]
    return replace(base, **{key: _value(base, key, text) for key, _, text in split})  # type: ignore[type-var]


def swept(base: T, sweeps: Sequence[str]) -> list[T]:
    """Return a copy of `base` for every combination of KEY=A,B,C and KEY=FIRST:LAST:COUNT."""
    choices = []
    for key, _, text in (sweep.partition("=") for sweep in sweeps):
        values = text.split(",")
        if ":" in text:
            try:
                first, last, count = map(float, text.split(":"))
                values = [
                    f"{x:g}" for x in np.linspace(first, last, min(int(count), _MOST_RUNS + 1))
                ]
            except (ValueError, OverflowError):
                raise aisid.UsageError(f"{text!r} should be FIRST:LAST:COUNT.") from None
        choices.append([f"{key}={value}" for value in dict.fromkeys(values)])
    if not 0 < math.prod(map(len, choices)) <= _MOST_RUNS:
        raise aisid.UsageError(f"A sweep has from 1 to {_MOST_RUNS} runs.")
    return [changed(base, pairs) for pairs in product(*choices)]


def _value(base: object, key: str, text: str) -> Any:
    kinds = {name: kind for name, kind in get_type_hints(type(base)).items() if name != "file"}
    if key not in kinds:
        near = difflib.get_close_matches(key, kinds, 3) or kinds
        raise aisid.UsageError(f"There is no parameter {key!r}. Try {', '.join(near)}.")
    choices = ("true", "false") if kinds[key] is bool else get_args(kinds[key])
    if choices:
        if text.lower() not in choices:
            raise aisid.UsageError(f"{key} is one of {', '.join(choices)}, not {text!r}.")
        return text.lower() == "true" if kinds[key] is bool else text.lower()
    try:
        value = kinds[key](text)
    except ValueError:
        value = math.nan
    optional = getattr(type(base), key) == 0  # its default turns it off
    positive = (
        value > 0 or key in _SIGNED or (value == 0 and (optional or not key.endswith(_NEVER_ZERO)))
    )
    if not (math.isfinite(value) and positive):
        raise aisid.UsageError(f"{key} should be a positive number, not {text!r}.")
    return value
