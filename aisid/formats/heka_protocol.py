"""The current that the stimulus tree of a PatchMaster series commands."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Array
from aisid.data.waveform import Waveform
from aisid.formats.commands import CANNOT_FOLLOW, command_channel
from aisid.formats.heka_fields import Output, Plan, ToDac

# Reasons for `Recording.commands_missing`.
_IN_VOLTS = "its protocol gives its stimulus as a voltage, and not as a current"
_FROM_A_FILE = "its protocol plays a template file, which is not part of the recording"

_ABSOLUTE = (
    "The protocol sets absolute currents, with a different holding current between them. The "
    "currents are reported as they were set, and not relative to the holding current."
)


def with_protocol(recording: Recording, stimulus: Any, plan: Plan) -> Recording:
    """Add the current of each output in current clamp, or the reason why it is unknown."""
    from myokit import units

    commands = []
    missing = ""
    warnings = list(recording.warnings)
    if all(output.unit() != units.nA for output in stimulus):
        missing = _IN_VOLTS
    for number, (output, fields) in enumerate(zip(stimulus, plan.outputs, strict=True)):
        if output.unit() != units.nA:
            continue
        if ToDac.FILE_TEMPLATE in fields.to_dac:
            missing = _FROM_A_FILE
            continue
        try:
            waveform = Waveform(_drawn(recording, output, stimulus.sweep_count(), plan))
        except (NotImplementedError, ValueError, IndexError):
            missing = CANNOT_FOLLOW
            continue
        if not waveform.levels.any():
            continue
        if ToDac.STIM_SCALE not in fields.to_dac:  # the levels are then not the amplifier's nA
            missing = CANNOT_FOLLOW
            continue
        commands.append(command_channel(number, waveform, "nA"))
        warnings += _doubts(output, fields)
    return replace(
        recording,
        commands=tuple(commands),
        commands_missing=missing,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _doubts(output: Any, fields: Output) -> list[str]:
    holds = any(
        segment.values(1, holding=np.inf, relative=False)[0] == np.inf for segment in output
    )
    if holds and fields.holding and ToDac.RELATIVE not in fields.to_dac:
        return [_ABSOLUTE]
    return []


def _drawn(recording: Recording, output: Any, n_planned: int, plan: Plan) -> Iterator[Array]:
    """An output's current in each sweep, in nA, counted from the amplifier's holding current."""
    for place, (start, stop) in zip(plan.places, recording.sweeps, strict=True):
        segments = list(_segments(output, n_planned, place, recording.rate_hz))
        drawn = np.concatenate(segments)
        n_unrecorded = sum(map(len, segments[: plan.first_segment]))
        n_unrecorded += round(plan.first_s * recording.rate_hz)
        drawn = drawn[n_unrecorded:]
        # Each segment's length is rounded to a sample. A sweep that was stopped early is shorter,
        # but one that began late must fit, since nothing else shows that its start is right.
        unplanned = stop - start - len(drawn)
        if unplanned > len(segments) or (n_unrecorded and -unplanned > len(segments)):
            raise ValueError("the sweep is not as long as its protocol")
        yield np.pad(drawn, (0, max(0, unplanned)), "edge")[: stop - start]


def _segments(output: Any, n_planned: int, place: int, rate_hz: float) -> Iterator[Array]:
    """The stored samples of each segment in one sweep. A ramp starts from the level before it."""
    from myokit.formats.heka import SegmentClass, SegmentStorage

    before = 0.0
    for segment in output:
        level = segment.values(n_planned, holding=0.0, relative=False)[place]
        length = segment.samples(n_planned, 1 / rate_hz)[place]
        if segment.storage() is not SegmentStorage.Stored:
            yield np.empty(0)
        elif segment.segment_class() is SegmentClass.Ramp:
            yield np.linspace(before, level, length + 1)[1:]
        elif segment.segment_class() in (SegmentClass.Constant, SegmentClass.Continuous):
            yield np.full(length, level)
        else:
            raise NotImplementedError(str(segment.segment_class()))
        if segment.durations(n_planned)[place]:
            before = level
