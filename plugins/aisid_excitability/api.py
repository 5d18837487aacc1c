"""The plugin's public functions. The command is a thin wrapper of them."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from typing import Any, Literal

import aisid
from aisid_excitability import firing, half_width, ramps, stimulus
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
    """Measure passive properties, rheobase, the F–I curve and the first spike.

    The current may be a family of steps or a ramp. It is taken from a current channel or from the
    file's protocol. Where neither has the steps, give all of `start_ms`, `stop_ms`, `first_pa` and
    `step_pa`.

    Parameters
    ----------
    recording
        A file, or a `Recording`.
    vm
        The Vm channel, by number or name. By default it is found.
    vm_scale
        The mV that one stored unit of Vm stands for, if the file's own unit is wrong.
    start_ms, stop_ms
        When the step starts and stops, in ms from the start of each sweep.
    first_pa
        The current of the step in the first sweep, in pA.
    step_pa
        How much the current rises from one sweep to the next, in pA.
    bridge_mohm
        The resistance that the bridge left unbalanced, in MΩ, to correct Vm by. With "auto" it is
        measured, and corrected if it fails its check. "always" corrects any, and "off" none.
    junction_mv
        The liquid junction potential, in mV, which is subtracted from Vm.

    Returns
    -------
    Result
        It has measures such as `rheobase_pa`, `resting_mv` and `first_spike_threshold_mv`. Steps
        also give `input_resistance_mohm`, `time_constant_ms`, `sag_mv` and the table `steps`.

    Raises
    ------
    InputError
        If the file cannot be read, Vm is not in mV, there are no steps and no ramp, or Vm does not
        answer the current.
    UsageError
        If only some of the four arguments that describe the steps are given.

    Examples
    --------
    >>> from aisid_excitability import measure_steps
    >>> cell = measure_steps("cohort/simulated_01/steps.abf")
    >>> cell.rheobase_pa.value, round(cell.input_resistance_mohm.value)
    (80.0, 348)
    """
    flags = {"start_ms": start_ms, "stop_ms": stop_ms, "first_pa": first_pa, "step_pa": step_pa}
    given = {name: value for name, value in flags.items() if value is not None}
    if given and len(given) < len(flags):
        raise aisid.UsageError(
            "--start-ms, --stop-ms, --first-pa and --step-pa go together. Give all four, or none."
        )
    recording = _read(recording)
    options = {
        "vm": vm,
        "vm_scale": vm_scale,
        "bridge_mohm": bridge_mohm,
        "junction_mv": junction_mv,
    }
    found: Steps | Ramp
    if given:
        found = stimulus.from_flags(recording, **given)
        spikes = _spikes(stimulus.commanding(recording, found), **options)
        doubts = stimulus.doubts_about(recording, spikes, found)
    else:
        spikes = _spikes(recording, **options)
        found, doubts = stimulus.find_stimulus(recording, spikes)
    if isinstance(found, Ramp):
        result = ramps.of_ramp(recording, spikes, found)
    else:
        result = firing.of_steps(recording, spikes, found)
    settings = {**result.settings, **_as_read(recording, spikes, vm)}
    if given:
        settings |= {"first_pa": first_pa, "step_pa": step_pa}
    return replace(result, warnings=(*doubts, *result.warnings), settings=settings)


def compare_half_width(
    before: Recorded,
    after: Recorded,
    *,
    vm: int | str | None = None,
    vm_scale: float | None = None,
    bridge_mohm: Literal["auto", "always", "off"] | float = "auto",
    junction_mv: float = 0.0,
) -> aisid.Result:
    """Measure how the spike's half-width has changed between two recordings, at equal amplitude.

    Parameters
    ----------
    before, after
        The earlier and the later recording of one cell. Each is a file, or a `Recording`.
    vm
        The Vm channel, by number or name. By default it is found.
    vm_scale
        The mV that one stored unit of Vm stands for, if the file's own unit is wrong.
    bridge_mohm
        The resistance that the bridge left unbalanced, in MΩ, to correct Vm by. With "auto" it is
        measured, and corrected if it fails its check. "always" corrects any, and "off" none.
    junction_mv
        The liquid junction potential, in mV, which is subtracted from Vm.

    Returns
    -------
    Result
        It has the measures `change_percent`, `before_ms` and `after_ms`, and the `amplitude_mv` at
        which the half-widths were compared.

    Raises
    ------
    InputError
        If a file cannot be read, Vm is not in mV, or either recording has fewer than three spikes
        in the range of amplitudes that both cover.

    Examples
    --------
    >>> from aisid_excitability import compare_half_width
    >>> before = "electrodes/simulated_1.abf"
    >>> after = "electrodes/simulated_7.abf"
    >>> round(compare_half_width(before, after).change_percent.value, 1)
    -0.2
    """
    return change_of_half_width(
        _read(before),
        _read(after),
        before_vm=vm,
        after_vm=vm,
        vm_scale=vm_scale,
        bridge_mohm=bridge_mohm,
        junction_mv=junction_mv,
    )


def change_of_half_width(
    before: aisid.Recording,
    after: aisid.Recording,
    *,
    before_vm: int | str | None,
    after_vm: int | str | None,
    **corrections: Any,
) -> aisid.Result:
    """Do the work of `compare_half_width`, with a Vm channel for each recording."""
    spikes_before = _spikes(before, vm=before_vm, **corrections)
    shape_before = aisid.spike_shape(before, spikes_before)
    spikes_after = _spikes(after, vm=after_vm, **corrections)
    shape_after = aisid.spike_shape(after, spikes_after)
    change = half_width.half_width_change(shape_before, shape_after)
    settings = {
        **change.settings,
        **_as_read(after, spikes_after, after_vm),
        "before": _as_read(before, spikes_before, before_vm),
    }
    change = replace(change, settings=settings)
    return change.with_checks([*shape_before.checks, *shape_after.checks])


def _as_read(
    recording: aisid.Recording, spikes: aisid.Spikes, vm: int | str | None
) -> dict[str, Any]:
    """The settings with which the same samples can be read again."""
    settings: dict[str, Any] = {"vm": spikes.vm.name, "rate_hz": recording.rate_hz}
    if [channel.name for channel in recording.channels].count(spikes.vm.name) > 1:
        settings["vm_choice"] = vm
    if recording.selection:
        settings["selected_samples"] = selected_samples(recording)
    return settings


def selected_samples(recording: aisid.Recording) -> int:
    return sum(stop - start for start, stop in recording.selected)


def _read(source: Recorded) -> aisid.Recording:
    if isinstance(source, aisid.Recording):
        return source
    return aisid.read(source)


def _spikes(recording: aisid.Recording, **options: Any) -> aisid.Spikes:
    spikes = aisid.find_spikes(recording, **options)
    if spikes.vm.unit != "mV":
        raise aisid.InputError(
            f"{recording.name}: {spikes.vm.name} is not in mV. Give --vm-scale, the mV that one "
            "stored unit stands for."
        )
    return spikes
