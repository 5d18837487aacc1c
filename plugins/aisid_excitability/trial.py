"""A recording with its stimulus, and the part of a result that steps and ramps share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import aisid
from aisid_excitability.stimulus import span_ms, whole_sweep_lengths
from aisid_excitability.waveforms import Array, Ramp, Steps
from aisid_excitability.words import Kind, Waveform

SPONTANEOUS = 0.25  # of the sweeps without depolarising current: fewer is a stray spike
FIRES_AT_REST = "the cell fires at rest"  # why such a cell has no rheobase

_TRACE_POINTS = 2000  # of each sweep, for the figure
_HELD_PA = 20.0  # more than the offset of a current monitor
_CHECKS_OF_REST = ("depolarised_rest", "hyperpolarised_rest")
_FIRST_SPIKE_UNITS = {
    "threshold_mv": "mV",
    "peak_mv": "mV",
    "amplitude_mv": "mV",
    "half_width_ms": "ms",
    "fastest_rise_v_per_s": "V/s",
    "fastest_decay_v_per_s": "V/s",
    "ahp_mv": "mV",
}


@dataclass(frozen=True)
class Trial:
    """A recording, its spikes, and the current that was injected."""

    recording: aisid.Recording
    spikes: aisid.Spikes
    stimulus: Steps | Ramp

    @cached_property
    def used_sweeps(self) -> Array:
        """The numbers of the sweeps that hold the whole stimulus."""
        if isinstance(self.stimulus, Ramp):
            current_pa = self.stimulus.first_pa
        else:
            current_pa = self.stimulus.current_pa
        is_long_enough = whole_sweep_lengths(self.recording) >= self.stimulus.stop - 1
        return np.flatnonzero(np.isfinite(current_pa) & is_long_enough)

    def result(
        self, measures: dict[str, aisid.Measure], warnings: Sequence[str], *, evoked: Array
    ) -> aisid.Result:
        """Complete a result, with the shape of the first of the spikes that `evoked` marks."""
        spikes = self.spikes
        traces = {"sweeps": self._overview()}
        checks = list(spikes.checks)
        warnings = [*spikes.warnings, *self._left_out_warnings(), *warnings]
        shape = None
        if evoked.any():
            shape = aisid.spike_shape(self.recording, spikes.only(np.flatnonzero(evoked)[:1]))
            traces["first_spike"] = shape.traces["vm"]
            checks += shape.checks
            warnings += _first_spike_warnings(shape, spikes)
        checks += self._checks_of_rest(measures["resting_mv"].value)
        warnings += self._holding_warnings()

        waveform = Waveform.RAMP if isinstance(self.stimulus, Ramp) else Waveform.STEPS
        start_ms, stop_ms = span_ms(self.recording, self.stimulus)
        result = aisid.Result(
            kind=Kind.EXCITABILITY.value,
            label=self.recording.label,
            findings={"stimulus": waveform.value},
            measures={
                **measures,
                **_first_spike_measures(shape),
                "holding_pa": aisid.Measure(self.stimulus.holding_pa, "pA"),
                "n_spikes": aisid.Measure(len(spikes)),
                "n_uncounted": aisid.Measure(len(spikes.dropped["reason"])),
            },
            tables={"uncounted": spikes.dropped},
            traces=traces,
            warnings=tuple(warnings),
            settings={
                **spikes.settings,
                "steps_from": self.stimulus.origin,
                "start_ms": start_ms,
                "stop_ms": stop_ms,
            },
            inputs=(self.recording.source,),
        )
        return result.with_checks(checks)

    def _left_out_warnings(self) -> list[str]:
        selected = np.flatnonzero(whole_sweep_lengths(self.recording))
        left_out = ", ".join(map(str, np.setdiff1d(selected, self.used_sweeps)))
        if not left_out:
            return []
        return [
            f"These sweeps do not hold the stimulus, and are left out: {left_out} (counted from 0)."
        ]

    def _holding_warnings(self) -> list[str]:
        holding_pa = self.stimulus.holding_pa or 0
        if abs(holding_pa) >= _HELD_PA:
            return [
                f"The cell is held with {holding_pa:.0f} pA. All currents are given relative to "
                "that, and the resting potential is Vm with that holding current."
            ]
        return []

    def _checks_of_rest(self, rest_mv: float | None) -> list[aisid.Check]:
        """The checks judge Vm as it was recorded, before the junction potential is subtracted."""
        if rest_mv is None:
            return []
        recorded_mv = rest_mv + self.spikes.settings["junction_mv"]
        return [aisid.Check.of(name, recorded_mv) for name in _CHECKS_OF_REST]

    def _overview(self) -> aisid.Trace:
        """The sweeps around the stimulus, thinned so that each spike keeps its peak."""
        edges = self.recording.sweep_edges
        shortest = np.diff(edges)[self.used_sweeps].min()
        length = min(shortest, self.stimulus.stop + self.stimulus.start)
        stride = max(1, length // _TRACE_POINTS)
        length -= length % stride
        tops = [
            self.spikes.vm.values(first, first + length).reshape(-1, stride).max(axis=1)
            for first in edges[self.used_sweeps]
        ]
        sample_ms = 1e3 / self.recording.rate_hz
        return aisid.Trace(
            values=np.array(tops, np.float32).T,
            unit="mV",
            start=-self.stimulus.start * sample_ms,
            step=stride * sample_ms,
        )


def _first_spike_measures(shape: aisid.Result | None) -> dict[str, aisid.Measure]:
    if shape is None:
        return {
            f"first_spike_{name}": aisid.Measure(None, unit, missing="no spike is evoked")
            for name, unit in _FIRST_SPIKE_UNITS.items()
        }
    return {f"first_spike_{name}": shape.measures[name] for name in _FIRST_SPIKE_UNITS}


def _first_spike_warnings(shape: aisid.Result, spikes: aisid.Spikes) -> list[str]:
    """Those warnings about the first spike that the result does not give already."""
    given = {*spikes.warnings, *(check.warning for check in shape.checks)}
    return [f"First spike: {warning}" for warning in shape.warnings if warning not in given]
