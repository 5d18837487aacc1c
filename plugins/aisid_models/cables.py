"""A neuron as cables, and one spike of it simulated in NEURON."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

import aisid
from aisid_models import engine
from aisid_models.rig import Array

TIME_MS = np.arange(-2500, 2000) * 0.01  # kept around the somatic spike
SPIKE_MV = -15.0  # every model's soma passes this on its way up
_LONGEST_MS = 6000.0

Density = float | Callable[[float], float]  # a number, or one for each place from 0 to 1


@dataclass(frozen=True, eq=False)
class Cable:
    """An unbranched piece of a neuron, which becomes one NEURON section.

    `values` are NEURON's range variables, such as `g_pas`; their suffixes say which mechanisms to
    insert.
    """

    points: Array  # x, y, z and diameter, in µm
    values: Mapping[str, Density]
    parent: Cable | None = None  # the soma is joined at its middle, all else at its end
    neurites: tuple[str, ...] = ()  # the named ways from the soma that run through it
    segment_um: float = 1.0


class Stimulus(NamedTuple):
    """A `pulse` of 1 nA for 1 ms, a slow `ramp`, a voltage `command`, or `none` (a pacemaker)."""

    kind: str
    command_mv: Array | None = None  # over `TIME_MS`


@dataclass(frozen=True, eq=False)
class Spike:
    """One simulated spike throughout a neuron.

    Arrays have one entry for each segment, and the first is the soma. Traces are over `TIME_MS`.
    """

    ends: Array  # segments × (start, end) × xyz
    diameter_um: Array
    distance_um: Array
    vm_mv: Array
    current_na: Array  # through the membrane
    neurites: dict[str, Array] = field(default_factory=dict)  # their segments, outward
    interval_ms: float | None = None  # since the spike before


def straight(
    start: Sequence[float] | Array, heading: Sequence[float], length_um: float, diameter_um: float
) -> Array:
    end = np.add(start[:3], length_um * np.divide(heading, np.linalg.norm(heading)))
    return np.array([[*start[:3], diameter_um], [*end, diameter_um]])


def simulate(cables: Sequence[Cable], stimulus: Stimulus, celsius: float, step_ms: float) -> Spike:
    """Simulate one spike of the neuron made of `cables`, of which the first is the soma.

    NEURON chooses its own time steps, except around a pulse or a command, where it takes `step_ms`.
    """
    neuron = Neuron(cables)
    h = neuron.h
    h.celsius, h.secondorder = celsius, 2
    traces = neuron.start_recording()
    zero_ms, interval_ms = _run(h, h.CVode(), neuron.soma, stimulus, step_ms, traces)
    spike = neuron.recorded(zero_ms)
    spike.current_na[0] -= spike.current_na.sum(axis=0)  # the pipette's own returns far away
    return replace(spike, interval_ms=interval_ms)


class Neuron:
    """Cables built in NEURON, where they last as long as this object does."""

    def __init__(self, cables: Sequence[Cable]) -> None:
        self.h = engine.hoc()
        self._sections = _sections(self.h, cables)
        self.segments = [(cable, segment) for cable in cables for segment in self._sections[cable]]
        self.soma = self._sections[cables[0]](0.5)
        self.distance_um = np.array([self.h.distance(self.soma, s) for _, s in self.segments])

    def along(self, neurite: str) -> list[Any]:
        return [segment for cable, segment in self.segments if neurite in cable.neurites]

    def start_recording(self) -> list[Any]:
        """Record Vm and the membrane's current everywhere. Return NEURON's vectors."""
        h = self.h
        h.CVode().use_fast_imem(1)
        self._clock = h.Vector().record(h._ref_t)
        self._voltages = [h.Vector().record(segment._ref_v) for _, segment in self.segments]
        self._currents = [h.Vector().record(s._ref_i_membrane_) for _, s in self.segments]
        return [self._clock, *self._voltages, *self._currents]

    def recorded(self, zero_ms: float, since_ms: float = 0.0) -> Spike:
        """The last run around `zero_ms`. Until `since_ms`, all stays as it was at that moment."""
        time_ms, kept = np.unique(self._clock.as_numpy(), return_index=True)
        first = np.abs(time_ms - since_ms).argmin()
        time_ms, kept = time_ms[first:], kept[first:]
        wanted = np.clip(zero_ms + TIME_MS, time_ms[0], time_ms[-1])
        vm, current = (
            CubicSpline(time_ms, np.array([v.as_numpy()[kept] for v in vectors]), axis=1)(wanted)
            for vectors in (self._voltages, self._currents)
        )
        names = dict.fromkeys(name for cable in self._sections for name in cable.neurites)
        neurites = {
            name: np.flatnonzero([name in cable.neurites for cable, _ in self.segments])
            for name in names
        }
        diameter_um = np.array([segment.diam for _, segment in self.segments])
        return Spike(self._ends(), diameter_um, self.distance_um, vm, current, neurites)

    def _ends(self) -> Array:
        ends: list[tuple[Array, Array]] = []
        for cable, section in self._sections.items():
            xyz = cable.points[:, :3]
            along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(xyz, axis=0), axis=1))]
            cuts = np.linspace(0, along[-1], section.nseg + 1)
            ends += pairwise(np.column_stack([np.interp(cuts, along, axis) for axis in xyz.T]))
        return np.array(ends)


def _sections(h: Any, cables: Sequence[Cable]) -> dict[Cable, Any]:
    sections = {}
    for cable in cables:
        section = sections[cable] = h.Section()
        for point in cable.points.tolist():
            section.pt3dadd(*point)
        section.nseg = 1 if cable.parent is None else max(1, round(section.L / cable.segment_um))
        if cable.parent is not None:
            section.connect(sections[cable.parent](1 if cable.parent.parent else 0.5))
        for mechanism in ("pas", "nav", "kdr", "da_spike", "da_pace"):
            if any(name.endswith(f"_{mechanism}") for name in cable.values):
                section.insert(mechanism)
        for name, value in cable.values.items():
            for target in section if callable(value) else [section]:
                setattr(target, name, value(target.x) if callable(value) else value)
    return sections


def _run(
    h: Any, solver: Any, soma: Any, stimulus: Stimulus, step_ms: float, traces: list[Any]
) -> tuple[float, float | None]:
    """Run until the soma has fired. Return that spike's time, and any interval before it."""
    spikes, watcher = h.Vector(), h.NetCon(soma._ref_v, None, sec=soma.sec)
    watcher.threshold = SPIKE_MV
    watcher.record(spikes)
    clamp, start_ms = h.IClamp(soma), 100.0  # ten membrane time constants, to come to rest
    if stimulus.kind == "command":
        clamp, command = h.SEClamp(soma), h.Vector(stimulus.command_mv)
        clamp.dur1, clamp.rs, times = 1e9, 1e-3, h.Vector(start_ms + TIME_MS)
        command.play(clamp._ref_amp1, times, True)
    elif stimulus.kind == "pulse":
        clamp.delay, clamp.dur, clamp.amp = start_ms, 1, 1
    elif stimulus.kind == "ramp":  # 1 pA a millisecond
        clamp.dur, times, command = 1e9, h.Vector([0, 1e4]), h.Vector([0, 10])
        command.play(clamp._ref_amp, times, True)
    solver.active(True)
    solver.atol(1e-4)
    h.finitialize(-70)

    def until(time_ms: float) -> None:
        if solver.active():
            solver.solve(time_ms)
        while not solver.active() and h.t < time_ms - step_ms / 2:
            h.fadvance()

    if stimulus.kind in ("pulse", "command"):
        until(start_ms - 2)
        solver.active(False)
        h.dt = step_ms
        until(start_ms + 12)
        solver.active(True)
        solver.re_init()
    wanted = 3 if stimulus.kind == "none" else 1  # a pacemaker's first spikes still show its start
    while len(spikes) < wanted and h.t < (
        _LONGEST_MS if stimulus.kind in ("none", "ramp") else start_ms + 30
    ):
        if len(spikes) < wanted - 1:
            for trace in traces:
                trace.resize(0)
        until(h.t + (1 if stimulus.kind == "ramp" else 20))
    if len(spikes) < wanted:
        raise aisid.InputError(
            "With these parameters the model does not fire. Give it more sodium."
        )
    if stimulus.kind == "ramp":  # so that no second spike follows
        command.play_remove()
        clamp.amp = 0
        solver.re_init()
    until(max(h.t, spikes[wanted - 1] + TIME_MS[-1]) + 0.1)
    zero_ms = spikes[wanted - 1]
    return zero_ms, zero_ms - spikes[wanted - 2] if wanted > 1 else None
