"""Checks of the public functions' arguments, with errors that name the flag to change."""

from __future__ import annotations

import math
from enum import StrEnum
from os import PathLike
from pathlib import Path

import numpy as np

import aisid
from aisid_imaging.estimates import Array

File = str | PathLike[str]


def array_or_path(source: File | Array) -> Path | Array:
    if isinstance(source, np.ndarray):
        return source
    return Path(source)


def check_choice(name: str, value: object, choices: type[StrEnum]) -> None:
    if value not in list(choices):
        raise aisid.UsageError(f"{name} is {value!r}; choose from {', '.join(choices)}.")


def check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise aisid.UsageError(f"--{name.replace('_', '-')} should be above 0.")


def pixel_um(given: float | None, stated: float | None, name: str) -> float:
    """The pixel size that the user gave, or else the one that the file called `name` states."""
    return _scale(given or stated, name, what="pixel size", flag="--pixel-um")


def frame_ms(given: float | None, stated: float | None, name: str) -> float:
    """The frame time that the user gave, or else the one that the file called `name` states."""
    return _scale(given or stated, name, what="frame time", flag="--frame-ms")


def _scale(value: float | None, name: str, *, what: str, flag: str) -> float:
    if not value:
        raise aisid.InputError(
            f"{name} does not state its {what}, which is needed for the scale. Give {flag}."
        )
    return float(value)
