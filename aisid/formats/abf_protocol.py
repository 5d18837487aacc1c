"""The current that a Clampex protocol commands.

pyabf draws the epoch table, since neo draws a ramp as a step. It knows neither whether the table
was in use, nor user lists, nor the holding level of ABF 1; those are read from the header here.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Array
from aisid.data.waveform import Waveform
from aisid.formats.abf_header import BLOCK, Section
from aisid.formats.commands import CANNOT_FOLLOW, command_channel

_CURRENTS = ("pA", "nA")

# The sources of an output's waveform.
_EPOCH_TABLE = 1
_STIMULUS_FILE = 2

# A user list names what it varies by a number.
_FIRST_IN_SWEEP = 8  # the numbers below this concern the trains between the sweeps
_FIRST_LEVEL = 21  # the level of the first epoch, where there are 10 epochs
_FIRST_OF_50_LEVELS = 61  # the same where there are 50


class UserList(NamedTuple):
    """Values that the user typed for one parameter of the protocol, one for each sweep."""

    parameter: int
    text: bytes
    repeats: bool  # whether the list starts again when it runs out, or else its last value stays


class Output(NamedTuple):
    holding: float
    source: int  # 0 while the output's waveform is switched off
    user_list: UserList | None


def with_protocol(recording: Recording, path: Path) -> Recording:
    """Add the current of each output to a recording, or the reason why it is unknown."""
    commands = []
    missing = ""
    with suppress(Exception):  # pyabf raises anything at all on a protocol that it does not know
        outputs = _outputs(path)
        if not any(output.source for output in outputs):
            return recording
        import pyabf

        abf = pyabf.ABF(path, loadData=False)
        if not abf.dataPointCount:  # It was never closed, so pyabf has found no sweeps.
            abf.sweepCount = len(recording.sweeps)
            abf.sweepList = list(range(abf.sweepCount))
            abf.sweepPointCount = int(recording.sweep_edges[1])
        for dac, (output, unit) in enumerate(zip(outputs, abf.dacUnits, strict=False)):
            if unit not in _CURRENTS:
                continue
            if output.source == _STIMULUS_FILE:
                missing = "its protocol plays a stimulus file, which the recording does not hold"
            elif output.source == _EPOCH_TABLE:
                waveform = Waveform(_drawn(abf, dac, output))
                if _fits(waveform, recording):
                    commands.append(command_channel(dac, waveform, unit))
                else:
                    missing = CANNOT_FOLLOW
    return replace(recording, commands=tuple(commands), commands_missing=missing)


def _fits(waveform: Waveform, recording: Recording) -> bool:
    return bool(len(waveform) == recording.sweep_edges[-1] and np.isfinite(waveform.levels).all())


def _drawn(abf: Any, dac: int, output: Output) -> Iterator[Array]:
    """An output's current in each sweep."""
    import pyabf.waveform

    table = pyabf.waveform.EpochTable(abf, dac)
    table.holdingLevel = output.holding
    if output.user_list is None or output.user_list.parameter < _FIRST_IN_SWEEP:
        for sweep in table.getEpochWaveformsBySweep(abf):
            yield sweep.getWaveform()
    else:
        yield from _drawn_with_list(abf, table, output.user_list)


def _drawn_with_list(abf: Any, table: Any, user_list: UserList) -> Iterator[Array]:
    """Draw each sweep with its level from the list; or none, if the list varies something else."""
    if user_list.parameter >= _FIRST_OF_50_LEVELS:
        varied_epoch = user_list.parameter - _FIRST_OF_50_LEVELS
    else:
        varied_epoch = user_list.parameter - _FIRST_LEVEL
    levels = [float(word) for word in user_list.text.replace(b",", b" ").split()]
    for epoch in table.epochs:
        if epoch.epochNumber != varied_epoch:
            continue
        epoch.levelDelta = 0
        for sweep in abf.sweepList:
            if user_list.repeats:
                epoch.level = levels[sweep % len(levels)]
            else:
                epoch.level = levels[min(sweep, len(levels) - 1)]
            yield table.getEpochWaveformsBySweep(abf)[sweep].getWaveform()


def _outputs(path: Path) -> list[Output]:
    """The settings of each output, or none if pyabf could not draw what they played."""
    with path.open("rb") as file:
        if _unpacked(file, "4s", 0) != (b"ABF ",):
            return _outputs_of_version_2(file)
        (version,) = _unpacked(file, "f", 4)
        if version < 1.6:  # the table lay elsewhere then, where pyabf does not look
            return []
        return [_output_of_version_1(file, dac) for dac in (0, 1)]


def _output_of_version_1(file: IO[bytes], dac: int) -> Output:
    (holding,) = _unpacked(file, "f", 1394 + 4 * dac)
    enabled, source = _unpacked(file, "h2xh", 2296 + 2 * dac)
    has_list, parameter = _unpacked(file, "h6xh", 3360 + 2 * dac)
    (text,) = _unpacked(file, "256s", 3376 + 256 * dac)
    user_list = None
    if has_list:
        (repeats,) = _unpacked(file, "h", 4400 + 2 * dac)
        user_list = UserList(parameter, text.strip(b"\0"), repeats)
    return Output(holding, enabled * source, user_list)


def _outputs_of_version_2(file: IO[bytes]) -> list[Output]:
    (outputs_take_turns,) = _entries(file, Section.PROTOCOL, "182xh")[0]
    if outputs_take_turns:
        return []
    block, size = _unpacked(file, "II", Section.STRINGS.listed_at)
    (content,) = _unpacked(file, f"{size}s", block * BLOCK)
    strings = [b"", *content[44:].split(b"\0")]  # they follow a header, and count from 1
    user_lists = {  # version 2 stores only the lists that are in use
        dac: UserList(parameter, strings[index], repeats)
        for dac, parameter, repeats, index in _entries(file, Section.USER_LISTS, "h2xhhi")
    }
    return [
        Output(holding, enabled * source, user_lists.get(dac))
        for dac, holding, enabled, source in _entries(file, Section.DACS, "h10xf24xhh")
    ]


def _entries(file: IO[bytes], section: Section, layout: str) -> list[tuple[Any, ...]]:
    block, size, n_entries = _unpacked(file, "IIq", section.listed_at)
    return [_unpacked(file, layout, block * BLOCK + i * size) for i in range(n_entries)]


def _unpacked(file: IO[bytes], layout: str, at: int) -> tuple[Any, ...]:
    file.seek(at)
    return struct.unpack(f"<{layout}", file.read(struct.calcsize(f"<{layout}")))
