"""Take a current pulse that fires the cell out of an average."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.spikes.own_spike import Drive
from aisid.analysis.spikes.pulse import find_pulse
from aisid.analysis.spikes.upstroke import find_upstroke


def without_pulse(blocks: Blocks) -> Blocks:
    """Take the pulse's field out of the LFP, and the pipette's drop out of Vm.

    Each block gives its own estimate of that field, so that its noise enters the intervals.
    """
    if blocks.pulse_drive is not None:
        return blocks
    upstroke = find_upstroke(blocks.mean_vm, blocks.trigger, blocks.rate_hz)
    pulse = find_pulse(
        blocks.mean_vm,
        upstroke,
        blocks.mean_lfp,
        stated_ms=blocks.patch.pulse_ms,
        blocks_mv=blocks.vm,
    )
    if pulse is None:
        return blocks
    drive = Drive.of(blocks.mean_vm, pulse, may_correct=blocks.patch.may_correct_bridge)
    field_uv = pulse.in_lfp(blocks.lfp)
    return replace(
        blocks,
        vm=blocks.vm - drive.drop_mv,
        lfp=blocks.lfp - field_uv,
        pulse_drive=drive,
        pulse_field_uv=float(np.abs(blocks.mean_of(field_uv)).max()),
    )
