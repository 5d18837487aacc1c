"""From the channel that a rig recorded to the cell's membrane potential, with its checks."""

from __future__ import annotations

from typing import Any, NamedTuple

from aisid.analysis.spikes.bridge import balance
from aisid.analysis.spikes.channels import UNCALIBRATED, as_vm
from aisid.analysis.spikes.edges import Edges
from aisid.analysis.spikes.injected import find_injected
from aisid.analysis.spikes.likeness import channel_checks
from aisid.data.checks.check import Check
from aisid.data.recording import Channel, Recording, shifted
from aisid.options import Options


class Prepared(NamedTuple):
    """The membrane potential after its corrections, and what was learnt on the way."""

    vm: Channel
    checks: list[Check]
    settings: dict[str, Any]  # what was asked for, and what was done to Vm
    steps: Edges | None = None  # of the injected current, if Vm answers them on time


def prepare_vm(recording: Recording, index: int, scale: float | None, options: Options) -> Prepared:
    """Scale the channel, check it, and correct it for the bridge and the junction potential."""
    vm = as_vm(recording.channels[index], scale)
    checks = _stated_checks(vm)
    settings: dict[str, Any] = {
        "bridge_mohm": options.bridge_mohm,
        "bridge_corrected_mohm": None,
        "junction_mv": 0.0,
    }
    if vm.unit == UNCALIBRATED:  # both corrections are in mV
        return Prepared(vm, checks, settings)

    checks += channel_checks(vm, recording.rate_hz)
    injected = find_injected(recording, index, vm)
    steps = None
    if injected and injected.answer and injected.timing:
        checks.append(injected.timing)
        if injected.is_mistimed:
            settings["mistimed_current"] = injected.current.name
            settings["mistimed_ms"] = injected.answer.lag_ms
        else:
            steps = injected.edges

    balanced = balance(vm, injected, options.bridge_mohm)
    vm = balanced.vm
    if options.junction_mv:
        vm = shifted(vm, -options.junction_mv)
    settings["bridge_corrected_mohm"] = balanced.corrected_mohm
    settings["junction_mv"] = options.junction_mv
    return Prepared(vm=vm, checks=checks + balanced.checks, settings=settings, steps=steps)


def _stated_checks(vm: Channel) -> list[Check]:
    """Check the unit and the filter that the file states for Vm."""
    stated_unit = vm.stored_unit or "none"
    return [
        Check.of("vm_calibration", vm.unit == UNCALIBRATED, channel=vm.name, stated=stated_unit),
        Check.of("vm_highpass", vm.highpass_hz or 0.0, channel=vm.name),
    ]
