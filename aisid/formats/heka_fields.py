"""The fields of a PatchMaster bundle that bear on the stimulus, and that Myokit does not give.

The names and offsets are those of HEKA's DataFile_v9.txt, PulsedFile_v9.txt and StimFile_v9.txt.
"""

from __future__ import annotations

import enum
import struct
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

_BUNDLE_HEADER = 256  # bytes
_BUNDLE_ITEMS = range(64, _BUNDLE_HEADER, 16)  # where each part's start and extension are listed


class ToDac(enum.IntFlag):
    """How an output's levels become its signal. Myokit reads these bits as if they were bytes."""

    STIM_SCALE = 1
    RELATIVE = 2
    FILE_TEMPLATE = 4


class Output(NamedTuple):
    to_dac: ToDac
    holding: float


class Plan(NamedTuple):
    """How a series was played."""

    places: list[int]  # of each sweep in the protocol, from 0; sweeps may have been deleted since
    first_segment: int  # the samples begin in this segment
    first_s: float  # and this long after its start
    outputs: list[Output]


class _Node(NamedTuple):
    record: bytes
    order: str  # of the bytes, as struct writes it
    children: list[_Node]

    def field(self, offset: int, form: str) -> Any:
        return struct.unpack_from(self.order + form, self.record, offset)[0]


def plan_of(path: Path, series_index: int) -> Plan:
    """The plan of a series, counted from 0 through all the groups."""
    with path.open("rb") as file:
        pulsed = _tree(file, b".pul")
        stimuli = _tree(file, b".pgf")
    all_series = [series for group in pulsed.children for series in group.children]
    sweeps = all_series[series_index].children
    stimulus = stimuli.children[sweeps[0].field(40, "i") - 1]  # SwStimCount
    places = [sweep.field(44, "i") - 1 for sweep in sweeps]  # SwSweepCount
    if min(places) < 0:  # the sweeps are not numbered
        places = list(range(len(sweeps)))
    outputs = [
        Output(to_dac=ToDac(channel.field(76, "H")), holding=channel.field(48, "d"))
        for channel in stimulus.children
    ]
    return Plan(
        places=places,
        first_segment=stimulus.field(100, "i"),  # stDataStartSegment
        first_s=stimulus.field(104, "d"),  # stDataStartTime
        outputs=outputs,
    )


def _tree(file: BinaryIO, extension: bytes) -> _Node:
    file.seek(0)
    header = file.read(_BUNDLE_HEADER)
    order = "<" if header[52] else ">"
    item = next(at for at in _BUNDLE_ITEMS if header.startswith(extension, at + 8))
    (start,) = struct.unpack_from(f"{order}i", header, item)
    file.seek(start + len(b"Tree"))

    def integer() -> int:
        return int(struct.unpack(f"{order}i", file.read(4))[0])

    sizes = [integer() for _ in range(integer())]

    def node(level: int) -> _Node:
        record = file.read(sizes[level])
        return _Node(record, order, children=[node(level + 1) for _ in range(integer())])

    return node(0)
