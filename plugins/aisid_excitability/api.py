"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from typing import Any, Literal

import aisid
from aisid_excitability import firing, half_width, stimulus
from aisid_excitability.waveforms import Ramp, Steps

Recorded = str | PathLike[str] | aisid.Recording


def measure_steps(
    recording: Recorded,
    *,
    vm: int | str | None = None,
    vm_scale: float | None = None,
    start_ms: float | None = None,
    stop_ms: float | None = None,
    first_pa: float | None = None,
    step_pa: float | None = None,
    bridge_mohm: Literal["auto", "always", "off"] | float = "auto",
    junction_mv: float = 0.0,
) -> aisid.Result:
    """Passive properties, rheobase, the F–I curve and the first spike, from steps or a ramp.

    `recording` is a file or a `Recording`. `start_ms`, `stop_ms`, `first_pa` and `step_pa`
    describe the steps, where neither its protocol nor a current channel does. The other arguments
    are those of `aisid.find_spikes`.
    """
    given = [x for x in (start_ms, stop_ms, first_pa, step_pa) if x is not None]
    if len(given) not in (0, 4):
        raise aisid.UsageError("--start-ms, --stop-ms, --first-pa and --step-pa go together.")
    recording = _read(recording)
    options = {
        "vm": vm,
        "vm_scale": vm_scale,
        "bridge_mohm": bridge_mohm,
        "junction_mv": junction_mv,
    }
    found: Steps | Ramp
    if given:
        found = stimulus.from_flags(recording, *given)
        spikes = _spikes(stimulus.commanding(recording, found), **options)
        doubts = stimulus.doubts_about(recording, spikes, found)
    else:
        spikes = _spikes(recording, **options)
        found, doubts = stimulus.find_stimulus(recording, spikes)
    if isinstance(found, Ramp):
        result = firing.of_ramp(recording, spikes, found)
    else:
        result = firing.of_steps(recording, spikes, found)
    return replace(result, warnings=(*doubts, *result.warnings))


def compare_half_width(
    before: Recorded,
    after: Recorded,
    *,
    vm: int | str | None = None,
    vm_scale: float | None = None,
    bridge_mohm: Literal["auto", "always", "off"] | float = "auto",
    junction_mv: float = 0.0,
) -> aisid.Result:
    """How the half-width of the spike has changed between two recordings, at equal amplitude."""
    shapes = []
    for recording in map(_read, (before, after)):
        spikes = _spikes(
            recording, vm=vm, vm_scale=vm_scale, bridge_mohm=bridge_mohm, junction_mv=junction_mv
        )
        shapes.append(aisid.spike_shape(recording, spikes))
    change = half_width.half_width_change(*shapes)
    return change.with_checks(check for shape in shapes for check in shape.checks)


def _read(source: Recorded) -> aisid.Recording:
    return source if isinstance(source, aisid.Recording) else aisid.read(source)


def _spikes(recording: aisid.Recording, **options: Any) -> aisid.Spikes:
    spikes = aisid.find_spikes(recording, **options)
    if spikes.vm.unit != "mV":
        raise aisid.InputError(f"{recording.name}: {spikes.vm.name} is not in mV. Give --vm-scale.")
    return spikes
