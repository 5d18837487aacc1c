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


def find_answer(recording: Recording, vm: Channel, edges: Edges) -> Answer | None:
    """Find the bend that the steps put into Vm, or None if there is none.

    A spike that is locked to the stimulus bends Vm as well. So a bend at another time than the
    steps' own counts only if it follows both the rising and the falling steps.
    """
    if not edges.at.size:
        return None
    per_ms = recording.rate_hz / 1e3
    size = max(1, round(_BIN_MS * per_ms))
    # Beyond half a sweep, the steps of the next sweep would be nearer.
    farthest = min(_FARTHEST_MS * per_ms, np.diff(recording.sweep_edges).max() / 2)
    n_bins = round(farthest / size) + _BEND_BINS
    bends_sd = [
        _bends_sd(vm, strongest(edges.only(direction), _MOST_EDGES), n_bins, size)
        for direction in (edges.step_pa > 0, edges.step_pa < 0)
        if direction.any()
    ]
    shared_sd = np.min(bends_sd, axis=0)
    lags = np.arange(len(shared_sd)) - len(shared_sd) // 2
    # An over-balanced bridge bends Vm against the current, so the sign does not count here.
    on_time_sd = float(np.abs(bends_sd)[:, np.abs(lags) <= 1].max())
    best_sd = float(shared_sd.max()) if len(bends_sd) == 2 else 0.0
    if max(on_time_sd, best_sd) < _CLEAR_SD:
        return None

    edges = strongest(edges, _MOST_EDGES)
    if best_sd > 2 * on_time_sd and (on_time_sd < _CLEAR_SD or not _are_pulses(edges, per_ms)):
        lag = _onset(vm, edges, int(lags[shared_sd.argmax()]) * size, size)
        return Answer(lag_ms=lag / per_ms, clarity_sd=best_sd)
    if on_time_sd < _TIMED_SD or _are_pulses(edges, per_ms):
        return Answer(lag_ms=0.0, clarity_sd=on_time_sd)
    return Answer(lag_ms=_onset(vm, edges, 0, size) / per_ms, clarity_sd=on_time_sd)


def _are_pulses(edges: Edges, per_ms: float) -> bool:
    """Whether the steps are so brief that one spike's rise and fall could pass for their answer."""
    return bool(np.median(np.minimum(edges.free_before, edges.free_after)) < _SPIKE_MS * per_ms)


def strongest(edges: Edges, most: int) -> Edges:
    """Up to `most` of the largest steps, leaving out those under a quarter of the very largest."""
    size_pa = np.abs(edges.step_pa)
    order = np.argsort(-size_pa, kind="stable")
    order = order[size_pa[order] >= size_pa.max(initial=0) / 4]
    return edges.only(np.sort(order[:most]))


def _bends_sd(vm: Channel, edges: Edges, n_bins: int, size: int) -> Array:
    """At each lag, how much faster Vm moves with the current after it than before it."""
    rows = per_step(vm, edges, n_bins * size, (n_bins + 1) * size)
    level = rows.reshape(len(rows), -1, size).mean(axis=2)
    moves = level[:, _BEND_BINS:] - level[:, :-_BEND_BINS]
    bends = np.median(moves[:, _BEND_BINS:] - moves[:, :-_BEND_BINS], axis=0)
    least_mohm = 1e3 * _LEAST_MV / np.abs(edges.step_pa).max()
    return bends / max(robust_sd(bends), least_mohm / _CLEAR_SD)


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
