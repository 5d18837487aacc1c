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
    vm: Channel
    checks: list[Check]
    settings: dict[str, Any]  # what was asked for, and what was done to Vm
    steps: Edges | None = None  # of the injected current, if Vm answers them on time


def prepare_vm(recording: Recording, index: int, scale: float | None, options: Options) -> Prepared:
    """Scale the channel, check it, and correct it for the bridge and the junction potential."""
    vm = as_vm(recording.channels[index], scale)
    is_uncalibrated = vm.unit == UNCALIBRATED
    checks = [
        Check.of(
            "vm_calibration", is_uncalibrated, channel=vm.name, stated=vm.stored_unit or "none"
        ),
        Check.of("vm_highpass", vm.highpass_hz or 0.0, channel=vm.name),
    ]
    settings: dict[str, Any] = {
        "bridge_mohm": options.bridge_mohm,
        "bridge_corrected_mohm": None,
        "junction_mv": 0.0,
    }
    if is_uncalibrated:  # both corrections are in mV
        return Prepared(vm, checks, settings)

    checks += channel_checks(vm, recording.rate_hz)
    injected = find_injected(recording, index, vm)
    if injected and injected.timing:
        checks.append(injected.timing)
    if injected and injected.answer and injected.is_mistimed:
        settings["mistimed_current"] = injected.current.name
        settings["mistimed_ms"] = injected.answer.lag_ms

    balanced = balance(vm, injected, options.bridge_mohm)
    settings["bridge_corrected_mohm"] = balanced.corrected_mohm
    settings["junction_mv"] = options.junction_mv
    vm = shifted(balanced.vm, -options.junction_mv) if options.junction_mv else balanced.vm
    steps = injected.edges if injected and injected.answer and not injected.is_mistimed else None
    return Prepared(vm, checks + balanced.checks, settings, steps)
