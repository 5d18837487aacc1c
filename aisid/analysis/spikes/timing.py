"""When Vm answers the steps of a current, which is not always when the protocol says."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import robust_sd
from aisid.analysis.spikes.edges import Edges, by_direction, per_step, strongest
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array

_BIN_MS = 0.5  # Vm is averaged over this long, which is also the spacing of the lags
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


class _Search(NamedTuple):
    """The clearest bends of Vm: one at the time of the steps, and one at any lag."""

    on_time_sd: float
    lagging_sd: float  # 0 where no bend at another time counts
    lag: int  # of that bend, in samples


def find_answer(recording: Recording, vm: Channel, edges: Edges) -> Answer | None:
    """Find the bend that the steps put into Vm, or None if there is none."""
    if not edges.at.size:
        return None
    per_ms = recording.rate_hz / 1e3
    bin_size = max(1, round(_BIN_MS * per_ms))
    directions = [strongest(alike, _MOST_EDGES) for alike in by_direction(edges)]
    found = _search(recording, vm, directions, bin_size)
    if max(found.on_time_sd, found.lagging_sd) < _CLEAR_SD:
        return None

    edges = strongest(edges, _MOST_EDGES)
    are_pulses = _are_pulses(edges, per_ms)
    may_be_a_spike = are_pulses and found.on_time_sd >= _CLEAR_SD
    if found.lagging_sd > 2 * found.on_time_sd and not may_be_a_spike:
        lag = _onset(vm, edges, found.lag, bin_size)
        return Answer(lag_ms=lag / per_ms, clarity_sd=found.lagging_sd)
    if found.on_time_sd < _TIMED_SD or len(directions) < 2 or are_pulses:
        return Answer(lag_ms=0.0, clarity_sd=found.on_time_sd)
    # A spike close to the steps of one direction draws their onset away, but not the others'.
    lag = min((_onset(vm, direction, 0, bin_size) for direction in directions), key=abs)
    return Answer(lag_ms=lag / per_ms, clarity_sd=found.on_time_sd)


def _search(recording: Recording, vm: Channel, directions: list[Edges], bin_size: int) -> _Search:
    """Look for bends of Vm at every lag from the rising and the falling steps.

    Spikes bend Vm as well, and more. So a bend at another time than the steps' own counts only if
    it follows three quarters of both the rising and the falling steps, and if those do not both
    show one on time.
    """
    per_ms = recording.rate_hz / 1e3
    farthest = min(_FARTHEST_MS * per_ms, np.diff(recording.sweep_edges).max())
    n_bins = round(farthest / bin_size)
    lags = np.arange(-n_bins, n_bins + 1) * bin_size
    bends = [_bends(recording, vm, direction, lags) for direction in directions]
    near_sd = np.array([bend.median_sd[np.abs(lags) <= bin_size] for bend in bends])
    shared_sd = np.min([bend.quartile_sd for bend in bends], axis=0)
    lagging_sd = float(shared_sd.max())
    if len(directions) < 2 or near_sd.min(axis=0).max() >= _CLEAR_SD:
        lagging_sd = 0.0
    return _Search(
        # An over-balanced bridge bends Vm against the current, so the sign does not count here.
        on_time_sd=float(np.abs(near_sd).max()),
        lagging_sd=lagging_sd,
        lag=int(lags[shared_sd.argmax()]),
    )


def _are_pulses(edges: Edges, per_ms: float) -> bool:
    """Whether the steps are so brief that one spike's rise and fall could pass for their answer."""
    return bool(np.median(np.minimum(edges.free_before, edges.free_after)) < _SPIKE_MS * per_ms)


def _bends(recording: Recording, vm: Channel, edges: Edges, lags: Array) -> _Bends:
    """Measure the bend of Vm at these even lags from each step, within the step's own sweep."""
    bin_size = int(lags[1] - lags[0])
    reach = int(lags[-1]) + _BEND_BINS * bin_size
    rows = per_step(vm, edges, before=reach, after=reach + bin_size)
    level = rows.reshape(len(rows), -1, bin_size).mean(axis=2)
    moves = level[:, _BEND_BINS:] - level[:, :-_BEND_BINS]
    bends = moves[:, _BEND_BINS:] - moves[:, :-_BEND_BINS]

    sweep = recording.sweep_edges.searchsorted(edges.at, "right")[:, None] - 1
    at = edges.at[:, None] + lags
    inside = at - _BEND_BINS * bin_size >= recording.sweep_edges[sweep]
    inside &= at + (_BEND_BINS + 1) * bin_size <= recording.sweep_edges[sweep + 1]
    quartile, median = np.quantile(np.where(inside, bends, 0), [0.25, 0.5], axis=0)
    usual = median[inside.mean(axis=0) > 0.5]
    least_mohm = 1e3 * _LEAST_MV / np.abs(edges.step_pa).max()
    sd = least_mohm / _CLEAR_SD
    if usual.size:
        sd = max(robust_sd(usual), sd)
    return _Bends(median_sd=median / sd, quartile_sd=quartile / sd)


def _onset(vm: Channel, edges: Edges, near: int, bin_size: int) -> int:
    """The lag, in samples, at which Vm leaves its course: two lines fit best if they part there."""
    reach = (_BEND_BINS + 1) * bin_size
    moved = edges._replace(at=(edges.at + near).clip(0, len(vm) - 1))
    rows = per_step(vm, moved, before=reach, after=reach)
    answer = np.median(rows - rows[:, :bin_size].mean(axis=1, keepdims=True), axis=0)
    time = np.arange(len(answer))

    def misfit(parting: int) -> float:
        since = (time - parting + 1).clip(0)
        design = np.column_stack([np.ones(len(time)), time, since, np.sqrt(since)])
        return float(np.std(answer - design @ np.linalg.lstsq(design, answer)[0]))

    return near - reach + min(range(2, len(time) - 2), key=misfit)
