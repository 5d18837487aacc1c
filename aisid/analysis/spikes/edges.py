"""Where the injected current steps from one level to another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import robust_sd
from aisid.data.recording import Channel, Recording, samples_of
from aisid.data.result import Array

_SWITCH_MS = 0.25  # on each side of its middle, a step is over by then even through a 2 kHz filter
_LEAST_PA = 2.0  # a smaller step is within the resolution of a current monitor
_CLEAR_SD = 6.0  # noise passes this less than once in an hour's samples
_LEVEL_SHARE = 0.2  # of a step: what the current may still change by, on either side of it
_NOISE_POINTS = 2000  # give the noise to 3%
_CHUNK = 1 << 19  # samples searched at a time, to bound memory


class Edges(NamedTuple):
    """The steps of a current. Positions and lengths are in samples."""

    at: Array  # the first sample that is nearer to the new level than to the old
    step_pa: Array
    free_before: Array  # since the edge before, or the start of the sweep
    free_after: Array  # until the next edge, or the end of the sweep

    def only(self, which: Array) -> Edges:
        return Edges(*(column[which] for column in self))


def find_edges(recording: Recording, current: Channel) -> Edges:
    """Find the steps within each sweep. Ramps, noise and the currents of spikes have none."""
    reach = max(1, round(_SWITCH_MS * recording.rate_hz / 1e3))
    found = [_steps(current, start, reach) for start in range(0, len(current), _CHUNK)]
    at, step_pa = (np.concatenate(column) for column in zip(*found, strict=True))

    sweep = recording.sweep_edges.searchsorted(at, "right") - 1
    start, stop = recording.sweep_edges[sweep], recording.sweep_edges[sweep + 1]
    inside = (at - start > reach) & (stop - at > reach)
    at = at[inside]
    edge_before = np.r_[0, at][:-1]
    edge_after = np.r_[at, len(current)][1:]
    return Edges(
        at=at,
        step_pa=step_pa[inside],
        free_before=at - np.maximum(start[inside], edge_before),
        free_after=np.minimum(stop[inside], edge_after) - at,
    )


def by_direction(edges: Edges) -> list[Edges]:
    """The rising steps and then the falling ones. A direction without any steps is left out."""
    return [edges.only(alike) for alike in (edges.step_pa > 0, edges.step_pa < 0) if alike.any()]


def strongest(edges: Edges, most: int) -> Edges:
    """Up to `most` of the largest steps, leaving out those under a quarter of the very largest."""
    size_pa = np.abs(edges.step_pa)
    order = np.argsort(-size_pa, kind="stable")
    order = order[size_pa[order] >= size_pa.max(initial=0) / 4]
    return edges.only(np.sort(order[:most]))


def per_step(channel: Channel, edges: Edges, before: int, after: int) -> Array:
    """A row of the channel around each edge, divided by the edge's step in nA.

    For Vm, that is in MΩ. Beyond the ends of the recording a row is level.
    """
    rows = np.empty((len(edges.at), before + after))
    for row, at in zip(rows, edges.at.tolist(), strict=True):
        lacking = max(0, before - at), max(0, at + after - len(channel))
        row[:] = np.pad(channel.values(max(0, at - before), at + after), lacking, "edge")
    return rows / (edges.step_pa[:, None] / 1e3)


def _steps(current: Channel, start: int, reach: int) -> tuple[Array, Array]:
    """The position and the size of each step in the chunk that begins at `start`."""
    samples = samples_of(current)
    origin = max(0, start - 4 * reach)
    pa = samples.scaled(samples.span(origin, start + _CHUNK + 4 * reach))
    if len(pa) <= 4 * reach:
        return np.empty(0, int), np.empty(0)
    change = np.abs(pa[2 * reach :] - pa[: -2 * reach])
    noise_pa = robust_sd(np.diff(pa[:: 2 * reach][:_NOISE_POINTS]))
    changing = np.flatnonzero(change > max(_LEAST_PA, _CLEAR_SD * noise_pa))
    if not changing.size:
        return np.empty(0, int), np.empty(0)

    at = _middles(pa, change, changing, reach)
    beside = np.arange(reach, 2 * reach + 1) - 1
    before = pa[at[:, None] - 1 - beside]
    after = pa[at[:, None] + beside]
    step_pa = after.mean(axis=1, dtype=float) - before.mean(axis=1, dtype=float)
    unsteady_pa = np.maximum(np.ptp(before, axis=1), np.ptp(after, axis=1))
    is_step = unsteady_pa <= _LEVEL_SHARE * np.abs(step_pa) + 2 * noise_pa
    is_step &= np.abs(step_pa) > max(_LEAST_PA, _CLEAR_SD * noise_pa / 2)
    is_step &= (origin + at >= start) & (origin + at < start + _CHUNK)
    return origin + at[is_step], step_pa[is_step]


def _middles(pa: Array, change: Array, changing: Array, reach: int) -> Array:
    """Where the current passes half-way through each of its locally largest changes.

    `change` is how far it moves over twice `reach` samples, and `changing` is where that is clear.
    """
    peaks = changing[(changing >= reach) & (changing < len(change) - reach)]
    for distance in range(1, reach + 1):
        peaks = peaks[change[peaks] > change[peaks - distance]]
        peaks = peaks[change[peaks] >= change[peaks + distance]]
    between = pa[peaks[:, None] + np.arange(2 * reach + 1)]
    past_half = np.abs(between - between[:, :1]) > change[peaks, None] / 2
    at = peaks + past_half.argmax(axis=1)
    return np.unique(at[(at >= 2 * reach) & (at < len(pa) - 2 * reach)])
