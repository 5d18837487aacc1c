"""A neuron as cables, and one spike of it simulated in NEURON."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

import aisid
from aisid_models import engine
from aisid_models.rig import Array

TIME_MS = np.arange(-2500, 2000) * 0.01  # kept around the somatic spike
SPIKE_MV = -15.0  # every model's soma passes this on its way up
_ONSET_MS = 100.0  # of a pulse or a command: ten membrane time constants, to come to rest
_LONGEST_MS = 6000.0  # to wait for the spike of a ramp or a pacemaker
_MECHANISMS = ("pas", "nav", "kdr", "da_spike", "da_pace")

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


class StimulusKind(StrEnum):
    PULSE = "pulse"  # of 1 nA for 1 ms
    RAMP = "ramp"  # of 1 pA a millisecond
    COMMAND = "command"  # a voltage that is imposed on the soma
    NONE = "none"  # for a pacemaker


class Stimulus(NamedTuple):
    """What is done to the soma to make it fire."""

    kind: StimulusKind
    command_mv: Array | None = None  # over `TIME_MS`


class Stretch(NamedTuple):
    """The segments of one neurite, outward from the soma, with the spike in each."""

    distance_um: Array
    diameter_um: Array
    vm_mv: Array  # segments × time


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

    def along(self, neurite: str, reach_um: float) -> Stretch:
        """Select a neurite, as far as `reach_um` from the soma."""
        segments = self.neurites[neurite]
        segments = segments[self.distance_um[segments] <= reach_um]
        return Stretch(self.distance_um[segments], self.diameter_um[segments], self.vm_mv[segments])


def straight(
    start: Sequence[float] | Array, heading: Sequence[float], length_um: float, diameter_um: float
) -> Array:
    """Give the two points of a straight cable."""
    end = np.add(start[:3], length_um * np.divide(heading, np.linalg.norm(heading)))
    return np.array([[*start[:3], diameter_um], [*end, diameter_um]])


def simulate(cables: Sequence[Cable], stimulus: Stimulus, celsius: float, step_ms: float) -> Spike:
    """Simulate one spike of the neuron made of `cables`, of which the first is the soma.

    NEURON chooses its own time steps, except around a pulse or a command, where it takes `step_ms`.
    """
    neuron = Neuron(cables)
    neuron.h.celsius = celsius
    neuron.h.secondorder = 2
    traces = neuron.start_recording()
    spikes_ms = _Trial(neuron, stimulus, step_ms).run(traces)
    spike = neuron.recorded(spikes_ms[-1])
    spike.current_na[0] -= spike.current_na.sum(axis=0)  # the pipette's current returns far away
    if len(spikes_ms) == 1:
        return spike
    return replace(spike, interval_ms=spikes_ms[-1] - spikes_ms[-2])


class Neuron:
    """Cables built in NEURON, where they last as long as this object does."""

    def __init__(self, cables: Sequence[Cable]) -> None:
        self.h = engine.hoc()
        self._sections = _sections(self.h, cables)
        self.segments: list[tuple[Cable, Any]] = []
        for cable in cables:
            self.segments += [(cable, segment) for segment in self._sections[cable]]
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
        time_ms = time_ms[first:]
        kept = kept[first:]
        wanted_ms = np.clip(zero_ms + TIME_MS, time_ms[0], time_ms[-1])

        def resampled(vectors: list[Any]) -> Array:
            values = np.array([vector.as_numpy()[kept] for vector in vectors])
            return CubicSpline(time_ms, values, axis=1)(wanted_ms)

        return Spike(
            ends=self._ends(),
            diameter_um=np.array([segment.diam for _, segment in self.segments]),
            distance_um=self.distance_um,
            vm_mv=resampled(self._voltages),
            current_na=resampled(self._currents),
            neurites=self._segments_by_neurite(),
        )

    def _segments_by_neurite(self) -> dict[str, Array]:
        indices: dict[str, list[int]] = {}
        for index, (cable, _) in enumerate(self.segments):
            for name in cable.neurites:
                indices.setdefault(name, []).append(index)
        return {name: np.array(outward) for name, outward in indices.items()}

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
        if cable.parent is None:
            section.nseg = 1
        else:
            section.nseg = max(1, round(section.L / cable.segment_um))
            leaves_soma = cable.parent.parent is None
            joint = 0.5 if leaves_soma else 1
            section.connect(sections[cable.parent](joint))
        _set_membrane(section, cable.values)
    return sections


def _set_membrane(section: Any, values: Mapping[str, Density]) -> None:
    for mechanism in _MECHANISMS:
        if any(name.endswith(f"_{mechanism}") for name in values):
            section.insert(mechanism)
    for name, value in values.items():
        if callable(value):
            for segment in section:
                setattr(segment, name, value(segment.x))
        else:
            setattr(section, name, value)


class _Trial:
    """One run of a neuron under a stimulus. NEURON drops any object that is not held here."""

    def __init__(self, neuron: Neuron, stimulus: Stimulus, step_ms: float) -> None:
        self._h = neuron.h
        self._kind = stimulus.kind
        self._step_ms = step_ms
        self._solver = self._h.CVode()
        self._spikes_ms = self._h.Vector()
        self._watcher = self._h.NetCon(neuron.soma._ref_v, None, sec=neuron.soma.sec)
        self._watcher.threshold = SPIKE_MV
        self._watcher.record(self._spikes_ms)
        if stimulus.kind == StimulusKind.COMMAND:
            self._clamp_voltage(neuron.soma, stimulus.command_mv)
        else:
            self._clamp_current(neuron.soma)

    def _clamp_voltage(self, soma: Any, command_mv: Array | None) -> None:
        self._clamp = self._h.SEClamp(soma)
        self._clamp.dur1 = 1e9
        self._clamp.rs = 1e-3
        self._play(self._clamp._ref_amp1, _ONSET_MS + TIME_MS, command_mv)

    def _clamp_current(self, soma: Any) -> None:
        self._clamp = self._h.IClamp(soma)
        if self._kind == StimulusKind.PULSE:
            self._clamp.delay = _ONSET_MS
            self._clamp.dur = 1
            self._clamp.amp = 1
        elif self._kind == StimulusKind.RAMP:
            self._clamp.dur = 1e9
            self._play(self._clamp._ref_amp, [0, 1e4], [0, 10])

    def _play(self, variable: Any, times_ms: object, values: object) -> None:
        """Make a variable follow straight lines between these values."""
        self._times_ms = self._h.Vector(times_ms)
        self._command = self._h.Vector(values)
        interpolate = True  # NEURON takes no keywords here
        self._command.play(variable, self._times_ms, interpolate)

    def run(self, traces: list[Any]) -> list[float]:
        """Run until the soma has fired and recovered. Return the times of the spikes up to it."""
        self._solver.active(True)
        self._solver.atol(1e-4)
        self._h.finitialize(-70)
        if self._kind in (StimulusKind.PULSE, StimulusKind.COMMAND):
            self._step_through_the_stimulus()
            deadline_ms = _ONSET_MS + 30
        else:
            deadline_ms = _LONGEST_MS
        # A pacemaker's first two spikes still show how it was started.
        n_spikes = 3 if self._kind == StimulusKind.NONE else 1
        self._wait_for(n_spikes, deadline_ms, traces)
        if self._kind == StimulusKind.RAMP:
            self._end_the_ramp()
        spikes_ms = list(self._spikes_ms)[:n_spikes]
        self._solver.solve(max(self._h.t, spikes_ms[-1] + TIME_MS[-1]) + 0.1)
        return spikes_ms

    def _step_through_the_stimulus(self) -> None:
        """Take fixed steps from just before the stimulus until its spike is over."""
        h = self._h
        self._solver.solve(_ONSET_MS - 2)
        self._solver.active(False)
        h.dt = self._step_ms
        while h.t < _ONSET_MS + 12 - self._step_ms / 2:
            h.fadvance()
        self._solver.active(True)
        self._solver.re_init()

    def _wait_for(self, n_spikes: int, deadline_ms: float, traces: list[Any]) -> None:
        # A ramp is looked at often, because it must end soon after its spike.
        stride_ms = 1 if self._kind == StimulusKind.RAMP else 20
        while len(self._spikes_ms) < n_spikes and self._h.t < deadline_ms:
            if len(self._spikes_ms) < n_spikes - 1:  # only the last interval is kept
                for trace in traces:
                    trace.resize(0)
            self._solver.solve(self._h.t + stride_ms)
        if len(self._spikes_ms) < n_spikes:
            raise aisid.InputError(
                "With these parameters the model does not fire. Raise its sodium conductance with "
                "--set."
            )

    def _end_the_ramp(self) -> None:
        """Turn the current off, so that no second spike follows."""
        self._command.play_remove()
        self._clamp.amp = 0
        self._solver.re_init()
