"""Measure a simulated spike with the code that measures real ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

import aisid
from aisid_imaging import time_arrivals
from aisid_models.cables import TIME_MS, Spike
from aisid_models.rig import Array

Arrival = Literal["half-rise", "peak"]  # the moment of the spike that is timed

_POINTS = 1000  # of the even grid along a neurite
_STEP_MS = TIME_MS[1] - TIME_MS[0]


def peak_ms(vm_mv: Array) -> Array:
    """When each trace peaks, by a parabola through its three highest samples."""
    rows = np.arange(len(vm_mv))
    top = vm_mv.argmax(axis=1).clip(1, len(TIME_MS) - 2)
    left, middle, right = (vm_mv[rows, top + shift] for shift in (-1, 0, 1))
    curvature = np.minimum(2 * (left - 2 * middle + right), -1e-12)
    return TIME_MS[top] + _STEP_MS * (left - right) / curvature


def half_rise_ms(vm_mv: Array) -> Array:
    """When each trace last rises half-way to its peak, from where it stood 5 ms earlier."""
    return _crossing_ms(vm_mv, _half_height_mv(vm_mv), TIME_MS)


def half_width_ms(vm_mv: Array) -> Array:
    """How long each trace stays above the level of its half-rise."""
    half_fall_ms = _crossing_ms(vm_mv[:, ::-1], _half_height_mv(vm_mv), TIME_MS[::-1])
    return half_fall_ms - half_rise_ms(vm_mv)


def _half_height_mv(vm_mv: Array) -> Array:
    rest = vm_mv[:, np.abs(TIME_MS + 5) <= 1].mean(axis=1)
    return (rest + vm_mv.max(axis=1)) / 2


def _crossing_ms(vm_mv: Array, levels_mv: Array, time_ms: Array) -> Array:
    """When each trace last passes its level ahead of its peak."""
    times = []
    for vm, level in zip(vm_mv, levels_mv, strict=True):
        below = np.flatnonzero(vm[: vm.argmax()] < level).max(initial=0)
        times.append(np.interp(level, vm[below : below + 2], time_ms[below : below + 2]))
    return np.array(times)


def camera_ms(vm_mv: Array, frame_ms: float) -> Array:
    """What `aisid speed` finds in a movie without noise.

    A spike changes shape as it runs, so with slow frames this is not the time of its half-rise.
    """
    phases = np.linspace(-0.5, 0.5, 16, endpoint=False)  # of the spike within its frame
    before = max(6, round(5 / frame_ms))  # frames ahead of the spike
    edges_ms = (np.arange(2 * before + 2) - before - phases[:, None]) * frame_ms
    gathered = CubicSpline(TIME_MS, np.cumsum(vm_mv, axis=1) * _STEP_MS / frame_ms, axis=1)
    signal = np.diff(gathered(edges_ms), axis=-1).transpose(1, 2, 0)
    return time_arrivals(signal, (before + phases) * frame_ms, frame_ms)


class Course(NamedTuple):
    """The spike along one neurite."""

    distance_um: Array
    arrival_ms: Array
    height_mv: Array

    def speed(self, start_um: float, stop_um: float) -> aisid.Measure:
        inside = (self.distance_um >= start_um) & (self.distance_um <= stop_um)
        slowness = np.polyfit(self.distance_um[inside], self.arrival_ms[inside], 1)[0]
        return aisid.Measure(1 / slowness, "µm/ms")


def course(
    spike: Spike, neurite: str, *, frame_ms: float, arrival: Arrival, reach_um: float = np.inf
) -> Course:
    """Measure the spike along a neurite, on an even grid that does not depend on the segments."""
    distance_um, _, vm_mv = spike.along(neurite, reach_um)
    if frame_ms:
        arrival_ms = camera_ms(vm_mv, frame_ms)
    elif arrival == "peak":
        arrival_ms = peak_ms(vm_mv)
    else:
        arrival_ms = half_rise_ms(vm_mv)
    height_mv = vm_mv.max(axis=1) - vm_mv[:, 0]
    grid_um = np.linspace(0, distance_um[-1], _POINTS)
    return Course(
        distance_um=grid_um,
        arrival_ms=CubicSpline(distance_um, arrival_ms)(grid_um),
        height_mv=CubicSpline(distance_um, height_mv)(grid_um),
    )


def somatic_shape(spike: Spike) -> dict[str, aisid.Measure]:
    recording = aisid.Recording.from_arrays(
        {"Vm": spike.vm_mv[0]}, units="mV", rate_hz=1e3 / _STEP_MS, name="The model"
    )
    shape = aisid.spike_shape(recording, aisid.find_spikes(recording))
    return {name: replace(measure, interval=None) for name, measure in shape.measures.items()}


def somatic_trace(spike: Spike) -> aisid.Trace:
    shown = (TIME_MS >= -4) & (TIME_MS < 8)
    return aisid.Trace(spike.vm_mv[0, shown].astype(np.float32), "mV", start=-4, step=_STEP_MS)
