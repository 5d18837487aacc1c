"""One NWB time series as even runs of samples, in the unit that it states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.result import Array
from aisid.errors import InputError
from aisid.files.decoding import letters
from aisid.formats.on_disk import IN_MEMORY, PagedDataset
from aisid.formats.signals import Signal

_PAUSE = 1.5  # usual steps between two timestamps; a longer one has lost a sample
_SHORTEST_RUN = 4096  # samples: a clock that drifts is still even over so few


class _Run(NamedTuple):
    """The samples of a series from index `start` to `stop`, which are evenly spaced."""

    start: int
    stop: int
    rate_hz: float
    start_s: float


def signals_of(
    path: Path, series: Any, names: Sequence[str], span: slice = np.s_[:]
) -> list[Signal]:
    """The runs of each column of `series`, under these names."""
    start, stop, _ = span.indices(len(series.data))
    if start >= stop:
        return []
    unit = _stated_unit(series)
    gains = _gains(series, len(names))
    runs = _runs(path, series, start, stop)
    signals = []
    for run, columns in zip(runs, _columns(path, series.data, runs), strict=True):
        for name, column, gain in zip(names, columns, gains, strict=True):
            signal = Signal(
                name=name,
                unit=unit,
                samples=column,
                rate_hz=float(run.rate_hz),
                start_s=float(run.start_s),
                gain=float(gain),
                offset=series.offset,
            )
            signals.append(signal)
    return signals


def start_of(series: Any, span: slice) -> float:
    """The time of the first sample of a span, in s, without reading the samples."""
    start = int(span.start or 0)
    if series.rate:  # the file may have it in 32 bits, which are too few for a time
        return float(series.starting_time or 0) + start / float(series.rate)
    return float(series.timestamps[start])


def _stated_unit(series: Any) -> str:
    """Read the unit from the file, since pynwb puts the standard's unit in its place."""
    unit = series.data.attrs.get("unit", series.unit)
    return letters(unit) if isinstance(unit, bytes) else str(unit)


def _gains(series: Any, n_columns: int) -> Array:
    by_column = getattr(series, "channel_conversion", None)
    if by_column is None:
        return series.conversion * np.ones(n_columns)
    return series.conversion * by_column[:]


def _columns(path: Path, data: Any, runs: list[_Run]) -> list[list[Array]]:
    """The columns of each run. Those of a large series stay on disk."""
    if data.nbytes > IN_MEMORY and data.ndim > 1:
        frames = PagedDataset(path, data)
        return [frames.columns(run.start, run.stop) for run in runs]
    return [list(data[run.start : run.stop].reshape(run.stop - run.start, -1).T) for run in runs]


def _runs(path: Path, series: Any, start: int, stop: int) -> list[_Run]:
    """A series has either a rate, and is one run, or a timestamp for each sample."""
    if series.rate:
        start_s = start_of(series, np.s_[start:stop])
        return [_Run(start, stop, rate_hz=series.rate, start_s=start_s)]
    return list(_even_runs(path, np.asarray(series.timestamps[start:stop], float), origin=start))


def _even_runs(path: Path, times_s: Array, origin: int) -> Iterator[_Run]:
    """Split timestamps at their pauses, and then halve any long stretch whose clock drifts.

    `origin` is the index of the first of them in their series.
    """
    steps_s = np.diff(times_s)
    pauses = np.flatnonzero((steps_s <= 0) | (steps_s > _PAUSE * np.median(steps_s))) + 1
    waiting = list(pairwise([0, *pauses.tolist(), len(times_s)]))[::-1]  # the earliest is on top
    while waiting:
        start, stop = waiting.pop()
        stretch_s = times_s[start:stop]
        step_s = (stretch_s[-1] - stretch_s[0]) / max(1, len(stretch_s) - 1)
        even_s = np.linspace(stretch_s[0], stretch_s[-1], len(stretch_s))
        stray_s = np.abs(stretch_s - even_s).max()
        if stray_s > step_s / 10 and len(stretch_s) >= 2 * _SHORTEST_RUN:
            middle = (start + stop) // 2
            waiting += [(middle, stop), (start, middle)]
        elif stray_s < step_s / 2:
            yield _Run(origin + start, origin + stop, rate_hz=1 / step_s, start_s=stretch_s[0])
        else:
            raise InputError(
                f"{path.name} has timestamps that do not rise in even steps, from "
                f"{stretch_s[0]:g} s on. Export it with a fixed sampling rate, or with timestamps "
                "in 64 bits."
            )
