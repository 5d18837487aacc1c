"""When Vm answers the steps of a current, which is not always when the protocol says."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import robust_sd
from aisid.analysis.spikes.edges import Edges, per_step
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array

_BIN_MS = 0.5
_BEND_BINS = 4  # 2 ms on each side: brief against a membrane's charging, and long against noise
_FARTHEST_MS = 250.0  # Clampex's holding time before the first epoch, in a sweep of 16 s
_CLEAR_SD = 5.0  # noise alone passes this at one of 1000 lags in one recording of 3000
_TIMED_SD = 20.0  # a bend this clear can be timed to a fraction of a millisecond
_SPIKE_MS = 10.0  # from the foot of a slow spike to its end
_MOST_EDGES = 24  # the strongest; more add little to a median
_LEAST_MV = 0.1  # a bend that is smaller at the strongest step is crosstalk or rounding


class Answer(NamedTuple):
    """How much later than the steps Vm bends, and how far that stands out of its other bends."""

    lag_ms: float
    clarity_sd: float


class _Bends(NamedTuple):
    """At each lag, how much faster Vm moves with the current after it than before it."""

    median_sd: Array  # over the steps
    quartile_sd: Array  # the lower one


def find_answer(recording: Recording, vm: Channel, edges: Edges) -> Answer | None:
    """Find the bend that the steps put into Vm, or None if there is none.

    Spikes bend Vm as well, and more. So a bend at another time than the steps' own counts only if
    it follows three quarters of both the rising and the falling steps, and if those do not both
    show one on time.
    """
    if not edges.at.size:
        return None
    per_ms = recording.rate_hz / 1e3
    size = max(1, round(_BIN_MS * per_ms))
    farthest = min(_FARTHEST_MS * per_ms, np.diff(recording.sweep_edges).max())
    n_bins = round(farthest / size)
    lags = np.arange(-n_bins, n_bins + 1) * size
    directions = [
        strongest(edges.only(alike), _MOST_EDGES)
        for alike in (edges.step_pa > 0, edges.step_pa < 0)
        if alike.any()
    ]
    bends = [_bends(recording, vm, direction, lags) for direction in directions]
    near_sd = np.array([bend.median_sd[np.abs(lags) <= size] for bend in bends])
    # An over-balanced bridge bends Vm against the current, so the sign does not count here.
    on_time_sd = float(np.abs(near_sd).max())
    shared_sd = np.min([bend.quartile_sd for bend in bends], axis=0)
    best_sd = float(shared_sd.max())
    if len(directions) < 2 or near_sd.min(axis=0).max() >= _CLEAR_SD:
        best_sd = 0.0
    if max(on_time_sd, best_sd) < _CLEAR_SD:
        return None

    edges = strongest(edges, _MOST_EDGES)
    if best_sd > 2 * on_time_sd and (on_time_sd < _CLEAR_SD or not _are_pulses(edges, per_ms)):
        lag = _onset(vm, edges, int(lags[shared_sd.argmax()]), size)
        return Answer(lag_ms=lag / per_ms, clarity_sd=best_sd)
    if on_time_sd < _TIMED_SD or len(directions) < 2 or _are_pulses(edges, per_ms):
        return Answer(lag_ms=0.0, clarity_sd=on_time_sd)
    # A spike close to the steps of one direction draws their onset away, but not the others'.
    lag = min((_onset(vm, direction, 0, size) for direction in directions), key=abs)
    return Answer(lag_ms=lag / per_ms, clarity_sd=on_time_sd)


def _are_pulses(edges: Edges, per_ms: float) -> bool:
    """Whether the steps are so brief that one spike's rise and fall could pass for their answer."""
    return bool(np.median(np.minimum(edges.free_before, edges.free_after)) < _SPIKE_MS * per_ms)


def strongest(edges: Edges, most: int) -> Edges:
    """Up to `most` of the largest steps, leaving out those under a quarter of the very largest."""
    size_pa = np.abs(edges.step_pa)
    order = np.argsort(-size_pa, kind="stable")
    order = order[size_pa[order] >= size_pa.max(initial=0) / 4]
    return edges.only(np.sort(order[:most]))


def _bends(recording: Recording, vm: Channel, edges: Edges, lags: Array) -> _Bends:
    """Measure the bend of Vm at these even lags from each step, within the step's own sweep."""
    size = int(lags[1] - lags[0])
    reach = int(lags[-1]) + _BEND_BINS * size
    rows = per_step(vm, edges, reach, reach + size)
    level = rows.reshape(len(rows), -1, size).mean(axis=2)
    moves = level[:, _BEND_BINS:] - level[:, :-_BEND_BINS]
    bends = moves[:, _BEND_BINS:] - moves[:, :-_BEND_BINS]

    sweep = recording.sweep_edges.searchsorted(edges.at, "right")[:, None] - 1
    at = edges.at[:, None] + lags
    inside = at - _BEND_BINS * size >= recording.sweep_edges[sweep]
    inside &= at + (_BEND_BINS + 1) * size <= recording.sweep_edges[sweep + 1]
    quartile, median = np.quantile(np.where(inside, bends, 0), [0.25, 0.5], axis=0)
    usual = median[inside.mean(axis=0) > 0.5]
    least_mohm = 1e3 * _LEAST_MV / np.abs(edges.step_pa).max()
    sd = max(robust_sd(usual) if usual.size else 0.0, least_mohm / _CLEAR_SD)
    return _Bends(median_sd=median / sd, quartile_sd=quartile / sd)


def _onset(vm: Channel, edges: Edges, near: int, size: int) -> int:
    """The lag, in samples, at which Vm leaves its course: two lines fit best if they part there."""
    reach = (_BEND_BINS + 1) * size
    rows = per_step(vm, edges._replace(at=(edges.at + near).clip(0, len(vm) - 1)), reach, reach)
    answer = np.median(rows - rows[:, :size].mean(axis=1, keepdims=True), axis=0)
    time = np.arange(len(answer))

    def misfit(parting: int) -> float:
        since = (time - parting + 1).clip(0)
        design = np.column_stack([np.ones(len(time)), time, since, np.sqrt(since)])
        return float(np.std(answer - design @ np.linalg.lstsq(design, answer)[0]))

    return near - reach + min(range(2, len(time) - 2), key=misfit)
