"""Choose one series from a file that holds several."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError, listed


class Series(NamedTuple):
    """One of the recordings that a file offers."""

    names: tuple[str, ...]  # what the user may call it, besides its number
    n_sweeps: int


class NoSeriesChosenError(InputError):
    """The file holds several series, and none was named."""


def described(series: Sequence[Series]) -> tuple[str, ...]:
    """Describe each series by its number, its names and how many sweeps it has."""
    descriptions = []
    for number, (names, n_sweeps) in enumerate(series, 1):
        noun = "sweep" if n_sweeps == 1 else "sweeps"
        descriptions.append(f"{number} ({', '.join(names)}, {n_sweeps} {noun})")
    return tuple(descriptions)


def choose_series(path: Path, series: Sequence[Series], wanted: int | str | None) -> int:
    """The index of the series with this name or number. Numbers count from 1, as rigs show them."""
    choices = f"Choose with --series, by number or name, from {listed(described(series), 12)}."
    if wanted is None:
        if len(series) > 1:
            raise NoSeriesChosenError(f"{path.name} holds {len(series)} series. {choices}")
        return 0
    word = str(wanted).strip().casefold()
    if word.isdecimal() and 1 <= int(word) <= len(series):
        return int(word) - 1
    found = [i for i, offered in enumerate(series) if word in map(str.casefold, offered.names)]
    if not found:
        raise InputError(f"{path.name} has no series named {wanted!r}. {choices}")
    if len(found) > 1:
        raise InputError(f"{path.name} has {len(found)} series named {wanted!r}. {choices}")
    return found[0]
