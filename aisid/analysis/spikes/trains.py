"""Count the small or broad spikes of a train like their neighbours, and account for the rest."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import crossing, highest_near
from aisid.analysis.spikes.detection import HUMP_MS, Hump, Spike
from aisid.analysis.spikes.examining import FLANK_MV, LONGEST_MS, first_true, jumps
from aisid.data.recording import Channel
from aisid.data.result import Array
from aisid.data.word import Word

# Spikes shrink and broaden through a train, but little from one to the next.
_LIKE_HEIGHT = 0.6  # a spike has at least this share of its neighbour's height
_LIKE_WIDTH = 2.0  # and their widths differ by at most this factor
_LEAST_MV = 15.0  # under this, however gradually it came, a spike has become a ripple
_TRAIN_MS = 250.0  # after a longer pause, sodium channels have recovered and spikes are whole again
_PLATEAU_MS = 50.0  # the plateau of a complex spike lasts up to about this long
_EDGE_MS = 5.0  # a spike that peaks this near to a sweep's end may lack a flank


class Reason(Word):
    """Why an event is not counted as a spike."""

    CUT = "cut off by the edge of the sweep"
    ARTEFACT = "as sudden as an artefact"
    PLATEAU = "on the plateau of the spike before"
    UNLIKE = "too small or too slow"


class Dropped(NamedTuple):
    """An event that is not counted: the sample of its peak, and why."""

    peak: int
    reason: Reason


class _Doubtful(NamedTuple):
    """A hump, measured as a spike, and why it is left out unless it is like a neighbour."""

    spike: Spike
    reason: Reason


def complete_trains(
    vm: Channel, sweep_edges: Array, rate_hz: float, events: Iterable[Spike | Hump]
) -> tuple[list[Spike], list[Dropped]]:
    """Return the spikes in order, with the humps that are like them, and the events left out.

    Only a hump that reaches half-way up the nearest spike is such an event. Lower ones are synaptic
    potentials, or answers to a stimulus that failed.
    """
    per_ms = rate_hz / 1e3
    spikes, humps = [], []
    for event in events:
        if isinstance(event, Spike):
            spikes.append(event)
        else:
            humps.append(event)
    if not (spikes and humps):
        return spikes, []

    train: list[Spike | _Doubtful] = [*spikes]
    for hump in _beside(humps, spikes, per_ms):
        if doubtful := _measured(vm, hump, sweep_edges, per_ms):
            train.append(doubtful)
    train.sort(key=_peak)
    _accept_the_alike(train, sweep_edges, per_ms)
    return [event for event in train if isinstance(event, Spike)], _dropped(train, per_ms)


def _accept_the_alike(train: list[Spike | _Doubtful], sweep_edges: Array, per_ms: float) -> None:
    """Turn each doubtful event that is like the spike beside it into a spike, in place.

    An accepted event vouches for the next one, so the train is gone through in both directions.
    """
    sweeps = sweep_edges.searchsorted([_peak(event) for event in train], "right")
    indices = range(len(train))
    for beside, index in chain(pairwise(indices), pairwise(reversed(indices))):
        event, neighbour = train[index], train[beside]
        if not (isinstance(event, _Doubtful) and isinstance(neighbour, Spike)):
            continue
        if sweeps[index] == sweeps[beside] and _is_like(event, neighbour, per_ms):
            train[index] = event.spike


def _dropped(train: list[Spike | _Doubtful], per_ms: float) -> list[Dropped]:
    """The events that are still doubtful, each with its reason."""
    dropped = []
    last_spike = None
    for event in train:
        if isinstance(event, Spike):
            last_spike = event
            continue
        reason = event.reason
        if reason is Reason.UNLIKE and last_spike and _rides(event.spike, last_spike, per_ms):
            reason = Reason.PLATEAU
        dropped.append(Dropped(event.spike.peak, reason))
    return dropped


def _rides(hump: Spike, before: Spike, per_ms: float) -> bool:
    """Whether a hump comes soon after a spike, while Vm is still well above that spike's foot."""
    above_mv = (hump.peak_mv - hump.height_mv) - (before.peak_mv - before.height_mv)
    return hump.peak - before.peak <= _PLATEAU_MS * per_ms and above_mv >= FLANK_MV


def _peak(event: Spike | _Doubtful) -> int:
    if isinstance(event, Spike):
        return event.peak
    return event.spike.peak


def _beside(humps: list[Hump], spikes: list[Spike], per_ms: float) -> list[Hump]:
    """The humps that are not themselves a counted spike, but reach half-way up the nearest."""
    _, peaks, peaks_mv, heights_mv, widths_ms, _ = np.array(spikes, float).T
    at, top_mv = np.array(humps, float).T
    nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, at)
    apart = np.abs(at - peaks[nearest]) > (widths_ms[nearest] + HUMP_MS) * per_ms
    high = top_mv > (peaks_mv - heights_mv / 2)[nearest]
    return [humps[index] for index in np.flatnonzero(apart & high)]


def _measured(vm: Channel, hump: Hump, sweep_edges: Array, per_ms: float) -> _Doubtful | None:
    """Measure a hump within its own sweep, or return None if it lacks a flank there."""
    sweep = int(sweep_edges.searchsorted(hump.at, "right")) - 1
    sweep_start, sweep_stop = sweep_edges[sweep : sweep + 2].tolist()
    reach = round(LONGEST_MS * per_ms)
    start = max(sweep_start, hump.at - reach)
    trace = vm.values(start, min(sweep_stop, hump.at + reach + 1))
    peak = highest_near(trace, hump.at - start, round(HUMP_MS * per_ms))
    top = float(trace[peak])
    rise, fall = _depth(trace[peak::-1]), _depth(trace[peak:])
    half_way = crossing(trace, top - rise / 2, peak)
    up = peak if half_way is None else half_way
    down = peak + first_true(trace[peak:] < top - min(rise, fall) / 2)
    spike = Spike(
        trigger=start + up,
        peak=start + peak,
        peak_mv=top,
        height_mv=rise,
        width_ms=(down - up) / per_ms,
        follows_cut_spike=False,
    )
    if half_way is None or min(rise, fall) < FLANK_MV:
        is_at_edge = min(spike.peak - sweep_start, sweep_stop - spike.peak) < _EDGE_MS * per_ms
        if is_at_edge and max(rise, fall) >= _LEAST_MV:
            return _Doubtful(spike, Reason.CUT)
        return None
    if jumps(trace, peak, per_ms):
        return _Doubtful(spike, Reason.ARTEFACT)
    return _Doubtful(spike, Reason.UNLIKE)


def _depth(flank: Array) -> float:
    """How far a flank falls from its first value, before it rises above that again."""
    return float(flank[0] - flank[: first_true(flank > flank[0])].min())


def _is_like(event: _Doubtful, neighbour: Spike, per_ms: float) -> bool:
    """Whether an event that only its size kept out is near to a spike, in time and in size."""
    spike = event.spike
    width_ratio = spike.width_ms / max(neighbour.width_ms, 1 / per_ms)
    return (
        event.reason is Reason.UNLIKE
        and abs(spike.peak - neighbour.peak) <= _TRAIN_MS * per_ms
        and spike.height_mv >= max(_LEAST_MV, _LIKE_HEIGHT * neighbour.height_mv)
        and 1 / _LIKE_WIDTH <= width_ratio <= _LIKE_WIDTH
    )
