"""The sites of a cell where they lie, as characters in the terminal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from rich.text import Text

from aisid.data.findings import Verdict
from aisid.data.result import Array, Result
from aisid.report import wording

# Each verdict's character, with its style.
_SYMBOLS: dict[str, tuple[str, str]] = {
    Verdict.AIS: ("A", "bold green"),
    Verdict.UNDECIDED: ("?", "yellow"),
    Verdict.NO_SIGNAL: (".", "dim"),
}
_OTHER_SYMBOL = ("o", "")
_KEY = "A: AIS   ?: undecided   o: not the AIS   .: no signal"
_COLUMNS = 30  # of the map; each is two characters wide
_ROWS = 20  # of the map


def placed(sites: Sequence[Result]) -> list[Result]:
    """Select the sites that have a position."""
    return [site for site in sites if "x_um" in site.measures]


def positions_um(sites: Sequence[Result]) -> Array:
    """A row of x and y for each of these sites, which must have positions."""
    return np.array([(site.x_um.value, site.y_um.value) for site in sites], float)


def text_map(sites: Sequence[Result]) -> Text:
    """Draw one character for each electrode. Where several share one, the AIS shows."""
    sites = placed(wording.by_promise(sites)[::-1])
    xy = positions_um(sites)
    squares = ((xy - xy.min(axis=0)) / _square_um(xy)).round().astype(int)
    n_columns, n_rows = squares.max(axis=0) + 1
    grid = [[Text("  ")] * n_columns for _ in range(n_rows)]
    for site, (column, row) in zip(sites, squares, strict=True):
        symbol, style = _SYMBOLS.get(wording.tone(site), _OTHER_SYMBOL)
        grid[row][column] = Text(f"{symbol} ", style)
    left, top = xy.min(axis=0)
    right, bottom = xy.max(axis=0)
    extent = (
        f"x runs from {left:.0f} to {right:.0f} µm, and y downward from {top:.0f} to {bottom:.0f} "
        "µm."
    )
    lines = [Text().join(row) for row in grid]
    return Text("\n").join([*lines, Text(f"{_KEY}\n{extent}", "dim")])


def _square_um(xy: Array) -> float:
    """The side of one square of the map: the array's pitch, or more if the map would not fit."""
    gaps = [np.diff(np.unique(axis.round())) for axis in xy.T]
    pitch = min(np.median(along_axis) for along_axis in gaps if along_axis.size)
    smallest_that_fits = np.ptp(xy, axis=0) / (_COLUMNS, _ROWS)
    return max(*smallest_that_fits, pitch)
