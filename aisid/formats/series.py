"""Choose one series from a file that holds several."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError, listed


class Series(NamedTuple):
    names: tuple[str, ...]  # what the user may call it, besides its number
    n_sweeps: int


class NoSeriesChosenError(InputError):
    """The file holds several series, and none was named."""


def described(series: Sequence[Series]) -> tuple[str, ...]:
    return tuple(
        f"{i} ({', '.join(own.names)}, {own.n_sweeps} sweep{'s' * (own.n_sweeps != 1)})"
        for i, own in enumerate(series, 1)
    )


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
    found = [i for i, own in enumerate(series) if word in map(str.casefold, own.names)]
    if len(found) != 1:
        raise InputError(f"{path.name} has {len(found) or 'no'} series named {wanted!r}. {choices}")
    return found[0]
