"""Count the small or broad spikes of a train like their neighbours, and account for the rest."""

from __future__ import annotations

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import crossing
from aisid.analysis.spikes.detection import FLANK_MV, HUMP_MS, LONGEST_MS, Hump, Spike, jumps
from aisid.data.recording import Channel
from aisid.data.result import Array

# Spikes shrink and broaden through a train, but little from one to the next.
_LIKE_HEIGHT = 0.6
_LIKE_WIDTH = 2.0
_LEAST_MV = 15.0  # under this, however gradually it came, a spike has become a ripple
_TRAIN_MS = 250.0  # after a longer pause, sodium channels have recovered and spikes are whole again
_PLATEAU_MS = 50.0  # the plateau of a complex spike lasts up to about this long
_EDGE_MS = 5.0  # a spike that peaks this near to a sweep's end may lack a flank


class Reason(StrEnum):
    """Why an event is not counted as a spike."""

    CUT = "cut off by the edge of the sweep"
    ARTEFACT = "as sudden as an artefact"
    PLATEAU = "on the plateau of the spike before"
    UNLIKE = "too small or too slow"


class Dropped(NamedTuple):
    peak: int
    reason: Reason


class _Doubtful(NamedTuple):
    spike: Spike
    reason: Reason


def complete_trains(
    vm: Channel, sweep_edges: Array, rate_hz: float, events: Iterable[Spike | Hump]
) -> tuple[list[Spike], list[Dropped]]:
    """Return the spikes in order, with the humps that are like them, and the events left out.

    Only a hump that reaches half-way up the nearest spike is such an event. Lower ones are synaptic
    potentials, or answers to a stimulus that failed.
    """
    events, per_ms = list(events), rate_hz / 1e3
    spikes = [event for event in events if isinstance(event, Spike)]
    humps = [event for event in events if isinstance(event, Hump)]
    if not (spikes and humps):
        return spikes, []
    doubtful = []
    for hump in _beside(humps, spikes, per_ms):
        if found := _measured(vm, hump, sweep_edges, per_ms):
            doubtful.append(found)

    every: list[Spike | _Doubtful] = sorted([*spikes, *doubtful], key=_peak)
    sweeps = sweep_edges.searchsorted([_peak(event) for event in every], "right")
    forward = [(i, i - 1) for i in range(1, len(every))]
    backward = [(i - 1, i) for i in reversed(range(1, len(every)))]
    for i, beside in forward + backward:
        event, neighbour = every[i], every[beside]
        if not (isinstance(event, _Doubtful) and isinstance(neighbour, Spike)):
            continue
        if sweeps[i] == sweeps[beside] and _is_like(event, neighbour, per_ms):
            every[i] = event.spike
    return [event for event in every if isinstance(event, Spike)], _dropped(every, per_ms)


def _dropped(every: list[Spike | _Doubtful], per_ms: float) -> list[Dropped]:
    dropped, before = [], None
    for event in every:
        if isinstance(event, Spike):
            before = event
        elif event.reason is Reason.UNLIKE and before and _rides(event.spike, before, per_ms):
            dropped.append(Dropped(event.spike.peak, Reason.PLATEAU))
        else:
            dropped.append(Dropped(event.spike.peak, event.reason))
    return dropped


def _rides(hump: Spike, before: Spike, per_ms: float) -> bool:
    """Whether a hump comes soon after a spike, while Vm is still well above that spike's foot."""
    above_mv = (hump.peak_mv - hump.height_mv) - (before.peak_mv - before.height_mv)
    return hump.peak - before.peak <= _PLATEAU_MS * per_ms and above_mv >= FLANK_MV


def _peak(event: Spike | _Doubtful) -> int:
    return event.peak if isinstance(event, Spike) else event.spike.peak


def _beside(humps: list[Hump], spikes: list[Spike], per_ms: float) -> list[Hump]:
    """The humps that are not themselves a counted spike, but reach half-way up the nearest."""
    _, peaks, peaks_mv, heights_mv, widths_ms, _ = np.array(spikes, float).T
    at, top_mv = np.array(humps, float).T
    nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, at)
    apart = np.abs(at - peaks[nearest]) > (widths_ms[nearest] + HUMP_MS) * per_ms
    high = top_mv > (peaks_mv - heights_mv / 2)[nearest]
    return [humps[i] for i in np.flatnonzero(apart & high)]


def _measured(vm: Channel, hump: Hump, sweep_edges: Array, per_ms: float) -> _Doubtful | None:
    """Measure a hump within its own sweep, or return None if it lacks a flank there."""
    sweep = int(sweep_edges.searchsorted(hump.at, "right")) - 1
    first, last = sweep_edges[sweep : sweep + 2].tolist()
    reach, near = round(LONGEST_MS * per_ms), round(HUMP_MS * per_ms)
    start = max(first, hump.at - reach)
    trace = vm.values(start, min(last, hump.at + reach + 1))
    around = slice(max(0, hump.at - start - near), hump.at - start + near + 1)
    peak = around.start + int(trace[around].argmax())
    top = float(trace[peak])
    rise, fall = _depth(trace[peak::-1]), _depth(trace[peak:])
    half_way = crossing(trace, top - rise / 2, peak)
    under = np.flatnonzero(trace[peak:] < top - min(rise, fall) / 2)
    down = peak + int(under[0]) if under.size else len(trace)
    up = peak if half_way is None else half_way
    spike = Spike(
        trigger=start + up,
        peak=start + peak,
        peak_mv=top,
        height_mv=rise,
        width_ms=(down - up) / per_ms,
        follows_cut_spike=False,
    )
    if half_way is None or min(rise, fall) < FLANK_MV:
        at_edge = min(spike.peak - first, last - spike.peak) < _EDGE_MS * per_ms
        is_cut = at_edge and max(rise, fall) >= _LEAST_MV
        return _Doubtful(spike, Reason.CUT) if is_cut else None
    return _Doubtful(spike, Reason.ARTEFACT if jumps(trace, peak, per_ms) else Reason.UNLIKE)


def _depth(flank: Array) -> float:
    """How far a flank falls from its first value, before it rises above that again."""
    higher = np.flatnonzero(flank > flank[0])
    return float(flank[0] - flank[: higher[0] if higher.size else None].min())


def _is_like(event: _Doubtful, neighbour: Spike, per_ms: float) -> bool:
    spike = event.spike
    return (
        event.reason is Reason.UNLIKE
        and abs(spike.peak - neighbour.peak) <= _TRAIN_MS * per_ms
        and spike.height_mv >= max(_LEAST_MV, _LIKE_HEIGHT * neighbour.height_mv)
        and 1 / _LIKE_WIDTH <= spike.width_ms / max(neighbour.width_ms, 1 / per_ms) <= _LIKE_WIDTH
    )
