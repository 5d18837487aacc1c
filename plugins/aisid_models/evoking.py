"""Fire a model as experimenters do: with a brief pulse, or a shock to its axon or its inputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import aisid
from aisid_models.cables import SPIKE_MV, TIME_MS, Cable, Neuron, Spike
from aisid_models.rig import SHOCK_MS, Rig

_STEP_MS = 0.005  # a tenth of the fastest gate's time constant
_SPIKE_MS = 5.0  # by which time the spike is over
_SLOW_STEP_MS = 0.025  # long steps are enough to follow what is left of it
_ONSET_MS = 400.0  # of the stimulus, after over ten membrane time constants at rest
_SETTLING_STEP_MS = 5.0  # until then
# An antidromic spike may fail to invade a soma at rest. One then holds the cell nearer threshold.
_HOLDING_MV = (-70.0, -65.0, -60.0)
_STRENGTHS = 2.0 ** np.arange(-7, 8)  # in nA or µS: from what fires no cell to what no rig gives
_HALVINGS = 7  # between two of those find a strength to 0.5%
_WEAK_SHARE = 0.05  # of the strength that fires; so little opens next to no channels
_CONDUCTION_MS = 12.0  # an unmyelinated axon conducts a millimetre in less
_SAFETY = 2.0  # an antidromic shock is at least twice its threshold, so that it never fails
_SYNAPSES_UM = (50.0, 150.0)  # where the shocked fibres cross the dendrites
_SYNAPTIC_DELAY_MS = 1.5  # conduction along those fibres, and release
_SYNAPSE_MS = 1.0  # the time to peak of an AMPA conductance


class Evoked(NamedTuple):
    """A spike that a stimulus has fired, over `TIME_MS`. Currents count from those at rest."""

    spike: Spike
    passive: Spike  # the part that follows the stimulus itself; its Vm counts from rest too
    onset_ms: float  # of the stimulus
    pipette_na: float  # the size of a pulse; 0 for a shock


def evoke(cables: Sequence[Cable], rig: Rig, celsius: float) -> Evoked:
    """Simulate the rig's stimulus, at the strength that fires the soma after the rig's latency.

    The latency of an antidromic spike is the axon's own.
    """
    cell = _HeldCell(Neuron(cables), rig, celsius)
    strength = _strength(cell, rig)
    latency_ms = cell.latency_ms(strength, _CONDUCTION_MS + rig.usual_latency_ms)
    cell.neuron.start_recording()
    spike = cell.response(strength, latency_ms)
    weak = cell.response(_WEAK_SHARE * strength, latency_ms)
    pipette_na = strength if rig.stimulus == "pulse" else 0.0
    return Evoked(
        spike=replace(spike, current_na=spike.current_na - spike.current_na[:, :1]),
        passive=replace(
            weak,
            vm_mv=(weak.vm_mv - weak.vm_mv[:, :1]) / _WEAK_SHARE,
            current_na=(weak.current_na - weak.current_na[:, :1]) / _WEAK_SHARE,
        ),
        onset_ms=-latency_ms,
        pipette_na=pipette_na,
    )


def _strength(cell: _HeldCell, rig: Rig) -> float:
    """Turn the stimulus up until the soma fires in time."""
    antidromic = rig.stimulus == "antidromic"
    within_ms = _CONDUCTION_MS if antidromic else rig.usual_latency_ms

    def fires(strength: float) -> bool:
        return cell.latency_ms(strength, within_ms) <= within_ms

    for holding_mv in _HOLDING_MV:
        cell.holding_mv = holding_mv
        if fires(0):  # by itself, so that no stimulus can time it
            break
        strong = next(filter(fires, _STRENGTHS.tolist()), None)
        if strong is None:
            continue
        if antidromic:
            return _SAFETY * strong
        return _weakest_that(fires, strong)
    raise aisid.InputError(
        f"No {rig.stimulus} stimulus makes this model's soma fire after {within_ms:g} ms. Give "
        "another latency_ms or stimulus, or change the model's sodium."
    )


def _weakest_that(fires: Callable[[float], bool], strong: float) -> float:
    """Bisect between a strength that fires and its half, which does not."""
    weak = strong / 2
    for _ in range(_HALVINGS):
        middle = (weak + strong) / 2
        if fires(middle):
            strong = middle
        else:
            weak = middle
    return strong


class _HeldCell:
    """A neuron that a steady current holds at `holding_mv`, with the rig's stimulus attached."""

    def __init__(self, neuron: Neuron, rig: Rig, celsius: float) -> None:
        self.neuron = neuron
        self.holding_mv = _HOLDING_MV[0]
        h = neuron.h
        h.CVode().active(False)
        h.celsius = celsius
        h.secondorder = 0  # the method of second order rings at a pulse's edges
        self._clamp = h.SEClamp(neuron.soma)
        self._clamp.rs = 1e-3
        self._clamp.dur1 = _ONSET_MS - _SETTLING_STEP_MS
        self._holding = h.IClamp(neuron.soma)
        self._holding.dur = 1e9
        self._synapses: list[Any] = []
        self._injections: list[Any] = []
        if rig.stimulus == "synaptic":
            self._synapses = _synapses(neuron)
        elif rig.stimulus == "antidromic":
            self._injections = [_injection(h, neuron.along("axon")[-1], SHOCK_MS)]
        else:
            self._injections = [_injection(h, neuron.soma, rig.pulse_ms)]

    def latency_ms(self, strength: float, within_ms: float) -> float:
        """Stimulate once. Return how many ms later the soma fires, or infinity."""
        h = self.neuron.h
        self._prepare(strength)
        while h.t < _ONSET_MS + within_ms:
            h.fadvance()
            if self.neuron.soma.v >= SPIKE_MV:
                return h.t - _ONSET_MS
        return math.inf

    def response(self, strength: float, latency_ms: float) -> Spike:
        """Stimulate once, and return all that happens around this time after the stimulus."""
        zero_ms = _ONSET_MS + latency_ms
        self._prepare(strength)
        self._run(zero_ms + _SPIKE_MS, _STEP_MS)
        self._run(zero_ms + TIME_MS[-1], _SLOW_STEP_MS)
        return self.neuron.recorded(zero_ms, since_ms=_ONSET_MS)

    def _prepare(self, strength: float) -> None:
        """Clamp the soma until all is steady, and then inject the current that this took."""
        for injection in self._injections:
            injection.amp = strength
        for synapse in self._synapses:
            synapse.gmax = strength / len(self._synapses)
        self._holding.amp = 0
        self._clamp.amp1 = self.holding_mv
        self.neuron.h.finitialize(self.holding_mv)
        self._run(self._clamp.dur1, _SETTLING_STEP_MS)
        self._holding.amp = (self.holding_mv - self.neuron.soma.v) / self._clamp.rs
        self._run(_ONSET_MS - _STEP_MS, _SETTLING_STEP_MS - _STEP_MS)
        self._run(_ONSET_MS, _STEP_MS)

    def _run(self, until_ms: float, step_ms: float) -> None:
        h = self.neuron.h
        h.dt = step_ms
        while h.t < until_ms - step_ms / 2:
            h.fadvance()


def _injection(h: Any, segment: Any, duration_ms: float) -> Any:
    clamp = h.IClamp(segment)
    clamp.delay = _ONSET_MS
    clamp.dur = duration_ms
    return clamp


def _synapses(neuron: Neuron) -> list[Any]:
    """An excitatory synapse on each segment of dendrite that the shocked fibres cross."""
    on_dendrites = np.array(["axon" not in cable.neurites for cable, _ in neuron.segments])
    nearest_um, farthest_um = _SYNAPSES_UM
    crossed = (neuron.distance_um >= nearest_um) & (neuron.distance_um <= farthest_um)
    synapses = []
    for index in np.flatnonzero(on_dendrites & crossed):
        synapse = neuron.h.AlphaSynapse(neuron.segments[index][1])
        synapse.onset = _ONSET_MS + _SYNAPTIC_DELAY_MS
        synapse.tau = _SYNAPSE_MS
        synapse.e = 0
        synapses.append(synapse)
    return synapses
