"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike

import aisid
from aisid_excitability import firing, half_width, stimulus
from aisid_excitability.waveforms import Ramp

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
) -> aisid.Result:
    """Passive properties, rheobase, the F–I curve and the first spike, from steps or a ramp.

    `recording` is a file or a `Recording`. The last four arguments describe the steps, where
    neither its protocol nor a current channel does.
    """
    given = [x for x in (start_ms, stop_ms, first_pa, step_pa) if x is not None]
    if len(given) not in (0, 4):
        raise aisid.UsageError("--start-ms, --stop-ms, --first-pa and --step-pa go together.")
    recording, spikes = _with_spikes(recording, vm, vm_scale)
    found, doubts = (
        stimulus.from_flags(recording, spikes, *given)
        if given
        else stimulus.find_stimulus(recording, spikes)
    )
    if isinstance(found, Ramp):
        result = firing.of_ramp(recording, spikes, found)
    else:
        result = firing.of_steps(recording, spikes, found)
    return replace(result, warnings=(*doubts, *result.warnings))


def compare_half_width(
    before: Recorded, after: Recorded, *, vm: int | str | None = None, vm_scale: float | None = None
) -> aisid.Result:
    """How the half-width of the spike has changed between two recordings, at equal amplitude."""
    shapes = (aisid.spike_shape(*_with_spikes(each, vm, vm_scale)) for each in (before, after))
    return half_width.half_width_change(*shapes)


def _with_spikes(
    source: Recorded, vm: int | str | None, vm_scale: float | None
) -> tuple[aisid.Recording, aisid.Spikes]:
    recording = source if isinstance(source, aisid.Recording) else aisid.read(source)
    spikes = aisid.find_spikes(recording, vm=vm, vm_scale=vm_scale)
    if spikes.vm.unit != "mV":
        raise aisid.InputError(f"{recording.name}: {spikes.vm.name} is not in mV. Give --vm-scale.")
    return recording, spikes
