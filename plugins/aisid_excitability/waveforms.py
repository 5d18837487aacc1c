"""Recognise a family of steps, or a ramp, in the current of some sweeps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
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
    origin: str  # the flags, channel or protocol that gave them
    rest: int  # until here, no current flows but the holding current
    holding_pa: float | None = None
    repeated: bool = False  # whether there are later steps in the same sweep
    holding_range_pa: float = 0.0  # how far the holding current differs between the sweeps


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


@dataclass(frozen=True, kw_only=True)
class _Currents:
    """The current in some sweeps, and what it takes to judge a change in it."""

    sweeps: Sequence[Array]
    n_lead: int  # this many samples at the start of a sweep give its holding current
    holding_pa: Array  # of each sweep of the usual length or more
    change_pa: Array  # from the holding current, as those sweeps × samples
    mean_change_pa: Array  # over those sweeps
    largest_pa: float  # the most that those sweeps are changed by at one time, on average
    least_pa: float  # a smaller change is noise
    per_ms: int  # samples, and at least one

    @classmethod
    def of(cls, sweeps: Sequence[Array], rate_hz: float) -> _Currents:
        lengths = sorted(len(sweep) for sweep in sweeps if len(sweep))
        usual_length = lengths[len(lengths) // 2]
        whole = np.array([sweep[:usual_length] for sweep in sweeps if len(sweep) >= usual_length])
        n_lead = max(1, usual_length // 64)  # Clampex holds for so long before the first epoch.
        holding_pa = np.median(whole[:, :n_lead], axis=1)
        change_pa = whole - holding_pa[:, None]
        return cls(
            sweeps=sweeps,
            n_lead=n_lead,
            holding_pa=holding_pa,
            change_pa=change_pa,
            mean_change_pa=change_pa.mean(axis=0),
            largest_pa=np.abs(change_pa).mean(axis=0).max(),
            least_pa=_NOISE * np.median(np.abs(np.diff(change_pa, axis=1))) + 1e-6,
            per_ms=max(1, round(rate_hz / 1e3)),
        )


class _Pulses(NamedTuple):
    """The times at which the current is switched on."""

    spans: Array  # a row for each pulse, with its first sample and the one after its last
    vary: bool  # whether they differ from sweep to sweep


def recognise(sweeps: Sequence[Array], rate_hz: float, origin: str) -> Steps | Ramp | None:
    """What these currents are, or None if they never change. Unknown sweeps are empty."""
    if not any(len(sweep) for sweep in sweeps):
        return None
    currents = _Currents.of(sweeps, rate_hz)
    pulses = _pulses(currents)
    if pulses is None:
        return None
    if steps := _steps(currents, pulses, origin):
        return steps
    if ramp := _ramp(currents, rate_hz, origin):
        return ramp
    raise NoStepError("is neither a step nor a ramp")


def _pulses(currents: _Currents) -> _Pulses | None:
    """A test pulse is the same in all sweeps, so the steps are where the sweeps differ."""
    spread_pa = currents.change_pa.std(axis=0)
    widest_spread_pa = np.quantile(_smoothed(spread_pa, currents.per_ms), 0.999)
    vary = bool(widest_spread_pa > max(currents.least_pa, _FLAT / 10 * currents.largest_pa))
    evidence_pa = spread_pa if vary else np.abs(currents.mean_change_pa)

    level_pa = max(currents.least_pa, evidence_pa.max() / 20)
    active_pa = evidence_pa[_smoothed(evidence_pa, currents.per_ms) > level_pa]
    if not active_pa.size:
        return None
    if vary:
        level_pa = np.median(active_pa) / 2
    is_on = _smoothed(evidence_pa > level_pa, currents.per_ms) > 0.5
    spans = np.flatnonzero(np.diff(is_on, prepend=False, append=False)).reshape(-1, 2)
    if not spans.size:
        return None
    if not vary:  # Where the sweeps are alike, a test pulse is told by being brief.
        lengths = spans[:, 1] - spans[:, 0]
        spans = spans[lengths > _FLAT * lengths.max()]
    return _Pulses(spans=spans, vary=vary)


def _steps(currents: _Currents, pulses: _Pulses, origin: str) -> Steps | None:
    """The first pulse as a family of steps, if it follows a baseline and is mostly level."""
    start, stop = pulses.spans[0].tolist()
    rest = _end_of_rest(currents, start)
    levels_pa = _levels(currents, start, stop)
    is_mostly_level = np.isfinite(levels_pa).sum() > len(currents.change_pa) / 2
    if not (start and rest and is_mostly_level):
        return None
    if not pulses.vary and len(pulses.spans) > 2:
        raise NoStepError("has many steps in one sweep, where aisid needs one in each")
    if _of_other_lengths(currents, start, stop):
        raise NoStepError("has steps of different lengths")
    later_lengths = np.diff(pulses.spans[1:])
    return Steps(
        start=start,
        stop=stop,
        current_pa=levels_pa,
        origin=origin,
        rest=rest,
        holding_pa=float(np.median(currents.holding_pa)),
        repeated=bool((later_lengths > _FLAT * (stop - start)).any()),
        holding_range_pa=float(np.ptp(currents.holding_pa)),
    )


def _away_from_holding(currents: _Currents) -> Array:
    """Mark the samples at which the mean current is clearly not the holding current."""
    clear_pa = max(currents.least_pa, _FLAT * currents.largest_pa)
    return _smoothed(np.abs(currents.mean_change_pa) > clear_pa, currents.per_ms) > 0.5


def _end_of_rest(currents: _Currents, start: int) -> int:
    """After a brief test pulse Vm recovers. A long one, or one just before the step, ends rest."""
    ahead = _away_from_holding(currents)[: max(0, start - currents.per_ms)]
    if ahead.size and (ahead.mean() > 0.25 or ahead[-1]):
        return int(ahead.argmax())
    return start


def _of_other_lengths(currents: _Currents, start: int, stop: int) -> bool:
    """Whether the current of over a third of the sweeps fails to switch at these very times."""

    def level(first: int, last: int) -> Array:
        return np.median(currents.change_pa[:, max(0, first) : max(1, last)], axis=1)

    edge = max(1, min(2 * currents.per_ms, (stop - start) // 4))
    before_pa = level(start - 2 * edge, start - edge)
    first_pa = level(start + edge, start + 2 * edge)
    last_pa = level(stop - 2 * edge, stop - edge)
    size_pa = np.maximum(np.abs(first_pa), np.abs(last_pa))
    unswitched = np.abs(before_pa - first_pa) < size_pa / 4
    if stop + 2 * edge <= currents.change_pa.shape[1]:
        after_pa = level(stop + edge, stop + 2 * edge)
        unswitched |= np.abs(after_pa - last_pa) < size_pa / 4
    unswitched |= np.abs(first_pa - last_pa) > size_pa / 2
    is_clear = size_pa > max(currents.least_pa, _FLAT * size_pa.max())
    return bool(unswitched[is_clear].sum() > max(1, is_clear.sum() / 3))


def _smoothed(values: Array, width: int) -> Array:
    return np.convolve(values, np.ones(width) / width, "same")


def _levels(currents: _Currents, start: int, stop: int) -> Array:
    """The size of each sweep's step, or NaN where its current is not level through the step."""
    n_parts = min(_PARTS, stop - start)
    parts_pa = np.full((len(currents.sweeps), n_parts), np.nan)
    for i, sweep in enumerate(currents.sweeps):
        if len(sweep) >= stop:
            parts_pa[i] = [np.median(part) for part in np.array_split(sweep[start:stop], n_parts)]
            parts_pa[i] -= np.median(sweep[: currents.n_lead])
    levels_pa = np.median(parts_pa, axis=1)
    allowed_pa = max(currents.least_pa / _NOISE, _FLAT * np.abs(np.nan_to_num(levels_pa)).max())
    rounded_pa = levels_pa.round(1) + 0.0  # Adding zero turns -0.0 into 0.0.
    return np.where(np.ptp(parts_pa, axis=1) <= allowed_pa, rounded_pa, np.nan)


def _ramp(currents: _Currents, rate_hz: float, origin: str) -> Ramp | None:
    """Fit a line to the last rise before the greatest current, and to each sweep over that time."""
    mean_pa = _smoothed(currents.mean_change_pa, max(1, round(rate_hz / 1e2)))
    # The line runs from 10% of the rise, at the sample `low`, to 90% of it, at `high`.
    high = int((mean_pa >= 0.9 * mean_pa.max()).argmax())
    low = high - int((mean_pa[high::-1] <= 0.1 * mean_pa.max()).argmax())
    if high - low < 0.8 * _SHORTEST_RAMP_MS * rate_hz / 1e3:
        return None
    samples = np.arange(low, high)
    if np.corrcoef(samples, mean_pa[low:high])[0, 1] ** 2 < _STRAIGHT:
        return None
    tenth_of_rise = (high - low) / 8
    start = max(1, round(low - tenth_of_rise))

    lines = np.full((len(currents.sweeps), 2), np.nan)
    for i, sweep in enumerate(currents.sweeps):
        if len(sweep) >= high:
            lines[i] = np.polyfit(samples, sweep[low:high], 1)
    slopes, intercepts_pa = lines.T
    is_rising = slopes > _FLAT / 2 * np.nanmax(slopes)
    first_sweep = next(sweep for sweep in currents.sweeps if len(sweep))
    holding_pa = float(np.median(first_sweep[: max(1, start // 8)]))
    ahead = _away_from_holding(currents)[:start]
    rest = int(ahead.argmax()) if ahead.any() else start
    return Ramp(
        start=start,
        stop=round(high + tenth_of_rise),
        first_pa=np.where(is_rising, slopes * start + intercepts_pa - holding_pa, np.nan),
        pa_per_sample=slopes,
        origin=origin,
        rest=rest,
        holding_pa=holding_pa,
    )
