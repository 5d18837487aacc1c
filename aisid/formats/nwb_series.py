"""One NWB time series as even runs of samples, in the unit that it states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.result import Array
from aisid.errors import InputError
from aisid.files.decoding import letters
from aisid.formats.assembly import Signal
from aisid.formats.on_disk import IN_MEMORY, PagedDataset

_PAUSE = 1.5  # usual steps between two timestamps; a longer one has lost a sample
_SHORTEST_RUN = 4096  # samples: a clock that drifts is still even over so few


def signals_of(
    path: Path, series: Any, names: Sequence[str], span: slice = np.s_[:]
) -> list[Signal]:
    """The runs of each column of `series`, under these names."""
    data = series.data
    start, stop, _ = span.indices(len(data))
    if start >= stop:
        return []
    # pynwb puts the standard's unit in place of whichever the file states.
    unit = data.attrs.get("unit", series.unit)
    unit = letters(unit) if isinstance(unit, bytes) else str(unit)
    own_gains = getattr(series, "channel_conversion", None)
    gains = series.conversion * (np.ones(len(names)) if own_gains is None else own_gains[:])
    if series.rate:
        runs = [(start, stop, series.rate, (series.starting_time or 0) + start / series.rate)]
    else:
        runs = list(_even_runs(path, np.asarray(series.timestamps[start:stop], float), start))
    if data.nbytes > IN_MEMORY and data.ndim > 1:
        frames = PagedDataset(path, data)
        parts = [frames.columns(first, last) for first, last, _, _ in runs]
    else:
        parts = [list(data[first:last].reshape(last - first, -1).T) for first, last, _, _ in runs]
    return [
        Signal(name, unit, column, float(rate_hz), float(start_s), float(gain), series.offset)
        for (_, _, rate_hz, start_s), columns in zip(runs, parts, strict=True)
        for name, column, gain in zip(names, columns, gains, strict=True)
    ]


def _even_runs(path: Path, times: Array, origin: int) -> Iterator[tuple[int, int, float, float]]:
    """Split timestamps into even runs: the first and the last index of each, its rate and start."""
    steps = np.diff(times)
    pauses = np.flatnonzero((steps <= 0) | (steps > _PAUSE * np.median(steps))) + 1
    waiting = list(pairwise([0, *pauses.tolist(), len(times)]))[::-1]
    while waiting:
        first, last = waiting.pop()
        own = times[first:last]
        step = (own[-1] - own[0]) / max(1, len(own) - 1)
        stray = np.abs(own - np.linspace(own[0], own[-1], len(own))).max()
        if stray > step / 10 and len(own) >= 2 * _SHORTEST_RUN:
            waiting += [((first + last) // 2, last), (first, (first + last) // 2)]
        elif not stray < step / 2:
            raise InputError(
                f"{path.name} has timestamps that do not rise in even steps, from {own[0]:g} s on. "
                "Export it with a fixed sampling rate, or with timestamps in 64 bits."
            )
        else:
            yield origin + first, origin + last, 1 / step, own[0]
