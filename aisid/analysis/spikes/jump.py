"""The jump that a step of current makes in Vm across an unbalanced bridge.

A step of 1 nA moves Vm by R + charging(t), in MΩ. The electrode's R is there within a fraction of
a millisecond. The membrane's charging starts from nothing and is smooth, so R is where a curve
through the charging meets the time of the step.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import robust_sd
from aisid.analysis.spikes.edges import Edges, by_direction, per_step, strongest
from aisid.data.recording import Channel
from aisid.data.result import Array

_BEFORE_MS = 2.0  # of Vm, whose course is continued through the step
_EARLIEST_MS = 0.2  # a current monitor may lag Vm by this much
_LATEST_MS = 0.6  # and Vm may lag the command by this much, in its filters
# Three time constants of a pipette of 20 MΩ and 5 pF, and of slower ones up to a sharp electrode.
_SETTLE_MS = (0.3, 0.6, 1.0)
_SPEED_MS = 0.15  # Vm's speed is taken over this long, which is less than the foot of a spike
_FIT_MS = 2.5  # brief enough that voltage-gated currents have hardly changed
_SHORTEST_FIT_MS = 0.3  # a briefer stretch of the answer is not fitted
_FEWEST_POINTS = 4  # one more than the curve has parameters
# Charge spreads from a soma into its dendrites with time constants from half a millisecond up.
_CHARGING_MS = (0.5, 0.7, 1.0, 1.5, 2.5, 5.0)
_TIMING_MS = 0.1  # the doubt in when the step reached the membrane
_CALM_MV_PER_MS = 1.0  # Vm moves faster only in and around a spike or a pulse
_MEDIAN_ERROR = 1.25  # the standard error of a median, over that of a mean
_ROUNDING = 1e-3  # of the jump: a change as small as this is a step of the digitiser
_MOST_EDGES = 40  # the strongest; more add little to a median


class Jump(NamedTuple):
    """The electrode's share of Vm's answer to a step. It is negative if over-balanced."""

    mohm: float
    doubt_mohm: float
    settling_mohm: Array  # at each sample around a step, how far that share is from `mohm` × I
    settling_from: int  # the first of those samples, counted from the step
    lacks_membrane: bool  # Vm moves no further after it, so no membrane shows

    @property
    def is_clear(self) -> bool:
        """Whether the jump stands out from the charging of the membrane."""
        return abs(self.mohm) > 2 * self.doubt_mohm


class _Curve(NamedTuple):
    """R + a (1 − exp(−t/τ)) + b t, fitted to the answer from sample `first` on."""

    mohm: float
    doubt_mohm: float
    tau_ms: float
    scatter_mohm: float
    charging_mohm: Array  # the curve without R, at each sample
    first: int

    @property
    def may_be_the_electrodes_tail(self) -> bool:
        """Whether a jump is followed by the fastest charging that a membrane can have."""
        return self.tau_ms <= _CHARGING_MS[0] and abs(self.mohm) >= self.doubt_mohm


def measure_jump(vm: Channel, current: Channel, edges: Edges, rate_hz: float) -> Jump | None:
    """Measure the jump, or return None if no step shows it apart from a spike.

    Rising and falling steps are measured apart, since a rising one may fire the cell at once, and
    a falling one may end a spike. The surer of the two counts.
    """
    per_ms = rate_hz / 1e3
    if _FIT_MS * per_ms < 2 * _FEWEST_POINTS:
        return None
    jumps = []
    for direction in by_direction(edges):
        calm = _calm(vm, direction, per_ms)
        if calm.at.size and (jump := _fitted(vm, current, calm, per_ms)):
            jumps.append(jump)
    if not jumps:
        return None
    if len(jumps) == 1:
        return jumps[0]
    surer, other = sorted(jumps, key=lambda jump: jump.doubt_mohm)
    apart_mohm = abs(surer.mohm - other.mohm)
    if apart_mohm > surer.doubt_mohm + other.doubt_mohm:  # a resistance is the same both ways
        return surer._replace(doubt_mohm=apart_mohm)
    return surer


def _calm(vm: Channel, edges: Edges, per_ms: float) -> Edges:
    """The strongest of the steps that come while Vm is calm."""
    before = round(_BEFORE_MS * per_ms)
    edges = edges.only(edges.free_before > before)
    edges = edges.only(np.argsort(-np.abs(edges.step_pa), kind="stable")[: 5 * _MOST_EDGES])
    if not edges.at.size:
        return edges
    ahead_mv = per_step(vm, edges, before=before, after=0) * edges.step_pa[:, None] / 1e3
    thirds = np.array_split(ahead_mv[:, : before - round(_EARLIEST_MS * per_ms)], 3, axis=1)
    moved_mv = np.ptp([third.mean(axis=1) for third in thirds], axis=0)
    return strongest(edges.only(moved_mv < _CALM_MV_PER_MS * _BEFORE_MS / 2), _MOST_EDGES)


def _fitted(vm: Channel, current: Channel, edges: Edges, per_ms: float) -> Jump | None:
    """Fit the median answer to these steps, or return None if too little of it is passive."""
    before = round(_BEFORE_MS * per_ms)
    early = max(1, round(_EARLIEST_MS * per_ms))
    after = int(min((_LATEST_MS + _FIT_MS) * per_ms, np.median(edges.free_after) - early / 2))
    edges = edges.only(edges.free_after >= after)
    time_ms = np.arange(-before, after) / per_ms
    ahead = np.arange(len(time_ms)) < before - early
    rows = per_step(vm, edges, before, after)
    rows -= rows[:, ahead].mean(axis=1, keepdims=True)
    answer = np.median(rows, axis=0)
    answer -= np.polyval(np.polyfit(time_ms[ahead], answer[ahead], 1), time_ms)
    noise = robust_sd(answer[ahead])

    curve = _after_settling(answer, _onset(answer, time_ms, noise), per_ms, noise)
    if curve is None:
        return None
    monitor = per_step(current, edges, before, after) / 1e3
    monitor = np.median(monitor - monitor[:, ahead].mean(axis=1, keepdims=True), axis=0)
    settling = answer - curve.charging_mohm - curve.mohm * monitor
    # Every step meets the same resistance, so what they differ by is doubt as well.
    median_error = _MEDIAN_ERROR * robust_sd(rows[:, curve.first]) / np.sqrt(len(rows))
    return Jump(
        mohm=curve.mohm,
        doubt_mohm=max(curve.doubt_mohm, float(2 * median_error)),
        settling_mohm=settling[before - early : curve.first],
        settling_from=-early,
        lacks_membrane=_is_level(answer[curve.first :], curve.mohm, noise),
    )


def _is_level(settled: Array, mohm: float, noise: float) -> bool:
    """Whether the two halves of the settled answer agree to four standard errors."""
    early, late = np.array_split(settled, 2)
    standard_error = 2 * noise / np.sqrt(len(settled))
    return bool(abs(late.mean() - early.mean()) <= 4 * standard_error + _ROUNDING * abs(mohm))


def _onset(answer: Array, time_ms: Array, noise: float) -> int:
    """The first sample at which Vm has clearly left its course, or else that of the step."""
    possible = np.flatnonzero((time_ms >= -_EARLIEST_MS) & (time_ms <= _LATEST_MS))
    size = np.abs(answer[possible])
    has_left = size > max(4 * noise, size.max() / 10)
    if has_left.any():
        return int(possible[has_left.argmax()])
    return int(time_ms.searchsorted(0))


def _after_settling(answer: Array, onset: int, per_ms: float, noise: float) -> _Curve | None:
    """Fit the answer from where the electrode has settled.

    Where a jump is followed by the fastest charging that a membrane can have, that is the tail of
    a slow electrode, and the fit starts later. If a pulse or a spike leaves no time for that, a
    line through the end of the answer is the best that can be had.
    """
    since_ms = (np.arange(len(answer)) - onset + 0.5).clip(0) / per_ms
    fewest = max(_FEWEST_POINTS, round(_SHORTEST_FIT_MS * per_ms))
    curve = None
    fitted = slice(0)
    for settle_ms in _SETTLE_MS:
        first = onset + max(1, round(settle_ms * per_ms))
        last = min(_before_take_off(answer, first, per_ms, noise), onset + round(_FIT_MS * per_ms))
        if last - first >= fewest:
            fitted = slice(first, last)
            curve = _in_place_of(curve, _best_curve(since_ms, answer, fitted))
        elif curve:
            line = _curve(since_ms, answer, slice(fitted.stop - fewest, fitted.stop), np.inf)
            return _in_place_of(curve, line)
        if not (curve and curve.may_be_the_electrodes_tail):
            break
    return curve


def _in_place_of(earlier: _Curve | None, later: _Curve) -> _Curve:
    """The later fit, with half of what it differs from the earlier one by as its least doubt."""
    if earlier is None:
        return later
    return later._replace(doubt_mohm=max(later.doubt_mohm, abs(later.mohm - earlier.mohm) / 2))


def _before_take_off(answer: Array, first: int, per_ms: float, noise: float) -> int:
    """Where passive charging ends. It only ever slows, so Vm that speeds up is about to fire."""
    span = max(1, round(_SPEED_MS * per_ms))
    rises = answer[first + span :] - answer[first:-span]
    if not rises.size:
        return first
    slowest = np.minimum.accumulate(rises)
    faster = rises > slowest + np.abs(slowest) / 2 + 8 * noise
    if not faster.any():
        return len(answer)
    return first + int(rises[: faster.argmax()].argmin()) + span


def _best_curve(since_ms: Array, answer: Array, fitted: slice) -> _Curve:
    """The curve that fits best, or a straight line if the answer does not clearly bend."""
    line = _curve(since_ms, answer, fitted, np.inf)
    curves = [_curve(since_ms, answer, fitted, tau_ms) for tau_ms in _CHARGING_MS]
    best = min(curves, key=lambda curve: curve.scatter_mohm)
    # The bend must explain more than four variances of the noise, and slow the charging.
    n_points = fitted.stop - fitted.start
    explained = (n_points - 2) * line.scatter_mohm**2 - (n_points - 3) * best.scatter_mohm**2
    if explained > 4 * best.scatter_mohm**2 and best.mohm < line.mohm:
        return best
    return line


def _curve(since_ms: Array, answer: Array, fitted: slice, tau_ms: float) -> _Curve:
    """Fit the curve with this time constant. With an infinite one, it is a straight line."""
    columns = [np.ones(len(since_ms)), since_ms]
    if np.isfinite(tau_ms):
        columns.append(-tau_ms * np.expm1(-since_ms / tau_ms))
    design = np.column_stack(columns)
    inverse = np.linalg.pinv(design[fitted])
    weights = inverse @ answer[fitted]
    misfit = answer[fitted] - design[fitted] @ weights
    scatter = np.sqrt(np.sum(misfit**2) / (len(misfit) - len(weights)))
    standard_error = scatter * np.linalg.norm(inverse[0])
    first_slope = weights[1:].sum()  # both columns of the charging start with a slope of 1
    return _Curve(
        mohm=float(weights[0]),
        doubt_mohm=float(2 * standard_error + abs(first_slope) * _TIMING_MS),
        tau_ms=tau_ms,
        scatter_mohm=float(scatter),
        charging_mohm=design[:, 1:] @ weights[1:],
        first=fitted.start,
    )
