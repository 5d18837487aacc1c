"""Recognise a family of steps, or a ramp, in the current of some sweeps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_FLAT = 0.1  # of the largest step: what a step may vary by within itself, and still be one
_PARTS = 8  # of a step, whose medians must agree: brief artefacts then do not count
_NOISE = 5.0  # a change of current is real if it is this many times the step between samples
_STRAIGHT = 0.98  # the share of a ramp's variance that a line explains
_SHORTEST_RAMP_MS = 50.0  # over a shorter time the membrane does not keep up with the current


class Steps(NamedTuple):
    """A family of current steps, one in each sweep. Times are in samples from the sweep's start.

    Currents are relative to the holding current, and NaN for a sweep that does not have the step.
    """

    start: int
    stop: int
    current_pa: Array
    origin: str
    rest: int  # until here, no current flows but the holding current
    holding_pa: float | None = None
    repeated: bool = False  # later steps in the same sweep
    holding_range_pa: float = 0.0  # between the sweeps


class Ramp(NamedTuple):
    """A rising current in each sweep: from `first_pa` at `start`, by `pa_per_sample`."""

    start: int
    stop: int
    first_pa: Array  # relative to the holding current; NaN for a sweep without the ramp
    pa_per_sample: Array
    origin: str
    rest: int
    holding_pa: float


class NoStepError(Exception):
    """The current changes, but not as one family of steps or as a ramp. The message says how."""


def recognise(sweeps: Sequence[Array], rate_hz: float, origin: str) -> Steps | Ramp | None:
    """What these currents are, or None if they never change. Unknown sweeps are empty."""
    if not (lengths := sorted(len(sweep) for sweep in sweeps if len(sweep))):
        return None
    length = lengths[len(lengths) // 2]
    whole = np.array([sweep[:length] for sweep in sweeps if len(sweep) >= length])
    lead = max(1, length // 64)  # Clampex holds for so long before the first epoch
    holding = np.median(whole[:, :lead], axis=1)
    change = whole - holding[:, None]
    least = _NOISE * np.median(np.abs(np.diff(change, axis=1))) + 1e-6
    width = max(1, round(rate_hz / 1e3))
    # A test pulse is the same in all sweeps, so the steps are where the sweeps differ.
    spread, size = _smoothed(change.std(axis=0), width), np.abs(change).mean(axis=0)
    varying = np.quantile(spread, 0.999) > max(least, _FLAT / 10 * size.max())
    evidence = change.std(axis=0) if varying else np.abs(change.mean(axis=0))
    active = evidence[_smoothed(evidence, width) > max(least, evidence.max() / 20)]
    if not active.size:
        return None
    level = np.median(active) / 2 if varying else max(least, evidence.max() / 20)
    on = _smoothed(evidence > level, width) > 0.5
    runs = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2)
    if not runs.size:
        return None
    # Where the sweeps are alike, a test pulse is told by being brief.
    runs = runs if varying else runs[np.diff(runs)[:, 0] > _FLAT * np.diff(runs).max()]
    start, stop = runs[0].tolist()
    moved = _smoothed(np.abs(change.mean(axis=0)) > max(least, _FLAT * size.max()), width) > 0.5
    # After a brief test pulse Vm recovers; during a long pulse before the step it does not.
    ahead = moved[: max(0, start - width)]
    rest = int(ahead.argmax()) if ahead.size and (ahead.mean() > 0.25 or ahead[-1]) else start
    levels = _levels(sweeps, lead, start, stop, least)
    if start and rest and np.isfinite(levels).sum() > len(whole) / 2:
        if not varying and len(runs) > 2:
            raise NoStepError("has many steps in one sweep, where aisid needs one in each")
        if _of_other_lengths(change, start, stop, width, least):
            raise NoStepError("has steps of different lengths")
        repeated = bool((np.diff(runs[1:]) > _FLAT * (stop - start)).any())
        held = float(np.median(holding)), repeated, float(np.ptp(holding))
        return Steps(start, stop, levels, origin, rest, *held)
    if ramp := _ramp(sweeps, change.mean(axis=0), moved, rate_hz, origin):
        return ramp
    raise NoStepError("is neither a step nor a ramp")


def _of_other_lengths(change: Array, start: int, stop: int, width: int, least: float) -> bool:
    """Whether the current of over a third of the sweeps fails to switch at these very times."""

    def level(first: int, last: int) -> Array:
        return np.median(change[:, max(0, first) : max(1, last)], axis=1)

    edge = max(1, min(2 * width, (stop - start) // 4))
    first, last = level(start + edge, start + 2 * edge), level(stop - 2 * edge, stop - edge)
    size = np.maximum(np.abs(first), np.abs(last))
    unswitched = np.abs(level(start - 2 * edge, start - edge) - first) < size / 4
    if stop + 2 * edge <= change.shape[1]:
        unswitched |= np.abs(level(stop + edge, stop + 2 * edge) - last) < size / 4
    unswitched |= np.abs(first - last) > size / 2
    clear = size > max(least, _FLAT * size.max())
    return bool(unswitched[clear].sum() > max(1, clear.sum() / 3))


def _smoothed(values: Array, width: int) -> Array:
    return np.convolve(values, np.ones(width) / width, "same")


def _levels(sweeps: Sequence[Array], lead: int, start: int, stop: int, least: float) -> Array:
    """The size of each sweep's step, or NaN where its current is not level through the step."""
    parts = np.full((len(sweeps), min(_PARTS, stop - start)), np.nan)
    for own, sweep in zip(parts, sweeps, strict=True):
        if len(sweep) >= stop:
            own[:] = [np.median(part) for part in np.array_split(sweep[start:stop], len(own))]
            own -= np.median(sweep[:lead])
    levels = np.median(parts, axis=1)
    allowed = max(least / _NOISE, _FLAT * np.abs(np.nan_to_num(levels)).max())
    return np.where(np.ptp(parts, axis=1) <= allowed, levels.round(1) + 0.0, np.nan)


def _ramp(
    sweeps: Sequence[Array], mean: Array, moved: Array, rate_hz: float, origin: str
) -> Ramp | None:
    """Fit a line to the last rise before the greatest current, and to each sweep over that time."""
    level = _smoothed(mean, max(1, round(rate_hz / 1e2)))
    high = int((level >= 0.9 * level.max()).argmax())
    low = high - int((level[high::-1] <= 0.1 * level.max()).argmax())
    if high - low < 0.8 * _SHORTEST_RAMP_MS * rate_hz / 1e3:
        return None
    time = np.arange(low, high)
    if np.corrcoef(time, level[low:high])[0, 1] ** 2 < _STRAIGHT:
        return None
    lines = np.full((len(sweeps), 2), np.nan)
    for line, sweep in zip(lines, sweeps, strict=True):
        line[:] = np.polyfit(time, sweep[low:high], 1) if len(sweep) >= high else np.nan
    start = max(1, round(low - (high - low) / 8))  # the line ran from 10% to 90%
    holding = float(np.median(next(sweep for sweep in sweeps if len(sweep))[: max(1, start // 8)]))
    rising = lines[:, 0] > _FLAT / 2 * np.nanmax(lines[:, 0])
    first_pa = np.where(rising, lines[:, 0] * start + lines[:, 1] - holding, np.nan)
    rest = int(moved[:start].argmax()) if moved[:start].any() else start
    return Ramp(start, round(high + (high - low) / 8), first_pa, lines[:, 0], origin, rest, holding)
