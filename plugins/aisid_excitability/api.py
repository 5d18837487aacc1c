"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

from os import PathLike

import aisid
from aisid_excitability import firing, steps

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
    """Resting potential, input resistance, rheobase and the F–I curve of a family of steps.

    `recording` is a file or a `Recording`. The last four arguments describe the steps, where
    neither its protocol nor a current channel does.
    """
    given = [x for x in (start_ms, stop_ms, first_pa, step_pa) if x is not None]
    if len(given) not in (0, 4):
        raise aisid.UsageError("--start-ms, --stop-ms, --first-pa and --step-pa go together.")
    recording, spikes = _with_spikes(recording, vm, vm_scale)
    found = steps.from_flags(recording, *given) if given else steps.find_steps(recording)
    return firing.excitability(recording, spikes, found)


def compare_half_width(
    before: Recorded, after: Recorded, *, vm: int | str | None = None, vm_scale: float | None = None
) -> aisid.Result:
    """How the half-width of the spike has changed between two recordings, at equal amplitude."""
    shapes = (aisid.spike_shape(*_with_spikes(each, vm, vm_scale)) for each in (before, after))
    return firing.half_width_change(*shapes)


def _with_spikes(
    source: Recorded, vm: int | str | None, vm_scale: float | None
) -> tuple[aisid.Recording, aisid.Spikes]:
    recording = source if isinstance(source, aisid.Recording) else aisid.read(source)
    spikes = aisid.find_spikes(recording, vm=vm, vm_scale=vm_scale)
    if spikes.vm.unit != "mV":
        raise aisid.InputError(f"{recording.name}: {spikes.vm.name} is not in mV. Give --vm-scale.")
    return recording, spikes
