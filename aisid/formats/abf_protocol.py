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
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import Channel, Recording
from aisid.data.result import Array
from aisid.data.waveform import Waveform

_CURRENTS = ("pA", "nA")
_BLOCK, _EPOCH_TABLE, _STIMULUS_FILE = 512, 1, 2
_PROTOCOL, _DACS, _USER_LISTS, _STRINGS = 0, 2, 6, 9  # in version 2's map of sections
# A user list names what it varies by a number. Those of the epochs' levels start at 21 where there
# are 10 epochs, and at 61 where there are 50. Below 8 lie the trains between the sweeps.
_FIRST_LEVEL, _FIRST_OF_50_LEVELS, _FIRST_IN_SWEEP = 21, 61, 8


class UserList(NamedTuple):
    parameter: int
    text: bytes
    repeats: bool


class Output(NamedTuple):
    holding: float
    source: int  # 0 while the output's waveform is switched off
    user_list: UserList | None


def with_protocol(recording: Recording, path: Path) -> Recording:
    """Add the current of each output to a recording, or the reason why it is unknown."""
    commands, missing = [], ""
    with suppress(Exception):  # pyabf raises anything at all on a protocol that it does not know
        outputs = _outputs(path)
        if not any(output.source for output in outputs):
            return recording
        import pyabf

        abf = pyabf.ABF(path, loadData=False)
        for dac, (output, unit) in enumerate(zip(outputs, abf.dacUnits, strict=False)):
            if unit in _CURRENTS and output.source == _STIMULUS_FILE:
                missing = "its protocol plays a stimulus file, which the recording does not hold"
            elif unit in _CURRENTS and output.source == _EPOCH_TABLE:
                waveform: Any = Waveform(_drawn(abf, dac, output))
                fits = len(waveform) == recording.sweep_edges[-1]
                if fits and np.isfinite(waveform.levels).all():
                    name = f"protocol {dac}" if dac else "protocol"
                    commands.append(Channel.of(name, waveform, unit))
                else:
                    missing = "its protocol varies the stimulus in a way that aisid cannot follow"
    return replace(recording, commands=tuple(commands), commands_missing=missing)


def _drawn(abf: Any, dac: int, output: Output) -> Iterator[Array]:
    import pyabf.waveform

    table = pyabf.waveform.EpochTable(abf, dac)
    table.holdingLevel = output.holding
    listed = output.user_list
    if listed is None or listed.parameter < _FIRST_IN_SWEEP:
        yield from (sweep.getWaveform() for sweep in table.getEpochWaveformsBySweep(abf))
        return
    first = _FIRST_OF_50_LEVELS if listed.parameter >= _FIRST_OF_50_LEVELS else _FIRST_LEVEL
    levels = [float(word) for word in listed.text.replace(b",", b" ").split()]
    for epoch in (e for e in table.epochs if e.epochNumber == listed.parameter - first):
        epoch.levelDelta = 0
        for i in abf.sweepList:
            epoch.level = levels[i % len(levels) if listed.repeats else min(i, len(levels) - 1)]
            yield table.getEpochWaveformsBySweep(abf)[i].getWaveform()


def _outputs(path: Path) -> list[Output]:
    with path.open("rb") as file:

        def unpacked(layout: str, at: int) -> tuple[Any, ...]:
            file.seek(at)
            return struct.unpack(f"<{layout}", file.read(struct.calcsize(f"<{layout}")))

        def entries(section: int, layout: str) -> list[tuple[Any, ...]]:
            block, size, n = unpacked("IIq", 76 + 16 * section)
            return [unpacked(layout, block * _BLOCK + i * size) for i in range(n)]

        if unpacked("4s", 0) == (b"ABF ",):
            if unpacked("f", 4)[0] < 1.6:  # the table lay elsewhere then, where pyabf does not look
                return []
            outputs = []
            for dac in (0, 1):
                on, source = unpacked("h2xh", 2296 + 2 * dac)
                used, parameter = unpacked("h6xh", 3360 + 2 * dac)
                text = unpacked("256s", 3376 + 256 * dac)[0].strip(b"\0")
                listed = UserList(parameter, text, *unpacked("h", 4400 + 2 * dac)) if used else None
                outputs.append(Output(unpacked("f", 1394 + 4 * dac)[0], on * source, listed))
            return outputs
        if entries(_PROTOCOL, "182xh")[0][0]:  # two outputs take turns, sweep by sweep
            return []
        block, size = unpacked("II", 76 + 16 * _STRINGS)
        strings = [b"", *unpacked(f"{size}s", block * _BLOCK)[0][44:].split(b"\0")]
        lists = {  # version 2 stores only the lists that are in use
            dac: UserList(parameter, strings[index], repeats)
            for dac, parameter, repeats, index in entries(_USER_LISTS, "h2xhhi")
        }
        return [
            Output(holding, on * source, lists.get(dac))
            for dac, holding, on, source in entries(_DACS, "h10xf24xhh")
        ]
