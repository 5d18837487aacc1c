"""WinWCP and WinEDR files, whose headers are lines of KEY=VALUE.

They are read here, since neo knows one format of date and no letters beyond ASCII, and gives every
record the gain of the last.
"""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.files.decoding import letters
from aisid.formats.assembly import assemble, numbered
from aisid.formats.signals import Signal

_SECTOR = 512  # bytes
_LONGEST_HEADER = 1 << 15  # bytes
_RANGES_AT = 24  # in a record, after its status, type, group, time and sampling interval
_MOST_CHANNELS = 128  # WinWCP's own limit
# The micro sign in the Japanese, Chinese (simplified and traditional) and Korean code pages.
_MICRO = re.compile(rb"\x83\xca|\xa6\xcc|\xa3\x67|\xa5\xec|\xec(?=[VA]$)")


class _Input(NamedTuple):
    name: str
    unit: str
    place: int  # within a frame of samples


class _Layout(NamedTuple):
    """Where the records of a WinWCP file lie. Each is an analysis block and then its frames."""

    first_at: int
    analysis_bytes: int
    data_bytes: int
    n_frames: int

    @property
    def record_bytes(self) -> int:
        return self.analysis_bytes + self.data_bytes


class _Header:
    def __init__(self, path: Path, content: bytes) -> None:
        self._path = path
        self._fields = {}
        for line in content[:_LONGEST_HEADER].partition(b"\0")[0].splitlines():
            key, _, value = line.partition(b"=")
            self._fields[key.strip()] = value.strip()
        self.n_channels = int(self.number("NC"))
        if not 0 < self.n_channels <= _MOST_CHANNELS:
            raise InputError(
                f"{path.name} is damaged: it claims {self.n_channels} channels. Copy it again "
                "from the acquisition computer."
            )

    def number(self, key: str, default: float | None = None) -> float:
        if (value := self._fields.get(key.encode())) is not None:
            return float(value.replace(b",", b"."))
        if default is None:
            raise InputError(
                f"{self._path.name} is not a WinWCP or WinEDR file: its header has no {key}. If it "
                "is in another format, give it that format's extension."
            )
        return default

    def text(self, key: str) -> str:
        return letters(self._fields.get(key.encode(), b""))

    def inputs(self) -> list[_Input]:
        """Describe each channel, under a name that no other has."""
        names = [self.text(f"YN{i}") for i in range(self.n_channels)]
        inputs = []
        for i, name in enumerate(names):
            if not name or name in names[:i]:
                name = f"ch{i}"
            unit = letters(_MICRO.sub(b"u", self._fields.get(f"YU{i}".encode(), b"")))
            inputs.append(_Input(name, unit, place=int(self.number(f"YO{i}", default=i))))
        return inputs


def read_wcp(path: Path) -> Recording:
    """Each record is a sweep, with its own sampling interval and its own input ranges."""
    content = path.read_bytes()
    header = _Header(path, content)
    layout = _layout(header)
    n_declared = int(header.number("NR"))
    n_whole = min(n_declared, (len(content) - layout.first_at) // layout.record_bytes)
    if n_whole <= 0 < n_declared:
        raise InputError(f"{path.name} is truncated: it ends in its first record. Copy it again.")
    steps = [header.number("ADCMAX") * header.number(f"YG{i}") for i in range(header.n_channels)]
    inputs = header.inputs()

    sweeps = []
    rejected = []
    for number in range(n_whole):
        at = layout.first_at + number * layout.record_bytes
        sweeps.append(_record(content, at, layout, inputs=inputs, steps=steps))
        if struct.unpack_from("8s", content, at) == (b"REJECTED",):
            rejected.append(number)

    notes = []
    if rejected:
        notes.append(
            f"WinWCP's mark of rejection on {numbered(rejected)} is ignored. To leave sweeps out, "
            "choose the others with --sweeps."
        )
    if n_whole < n_declared:
        notes.append(
            f"{path.name} is truncated: it holds {n_whole} of its {n_declared} records. Only "
            "those are read."
        )
    return assemble(sweeps, Source.of(path), "WinWCP", notes=notes)


def _layout(header: _Header) -> _Layout:
    first_at = int(header.number("NBH", default=2 * _SECTOR))
    if first_at < _SECTOR:  # some versions count sectors, not bytes
        first_at *= _SECTOR
    analysis_bytes = _SECTOR * int(header.number("NBA"))
    data_bytes = _SECTOR * int(header.number("NBD"))
    most_frames = data_bytes // 2 // header.n_channels
    return _Layout(
        first_at=first_at,
        analysis_bytes=analysis_bytes,
        data_bytes=data_bytes,
        n_frames=min(most_frames, int(header.number("NP", default=data_bytes))),
    )


def _record(
    content: bytes, at: int, layout: _Layout, *, inputs: list[_Input], steps: list[float]
) -> list[Signal]:
    """The signals of the record at this byte, or none if its times or ranges are impossible.

    A channel's gain is its range in this record, divided by its item of `steps`.
    """
    start_s, interval_s = struct.unpack_from("<16xff", content, at)
    ranges_v = struct.unpack_from(f"<{len(inputs)}f", content, at + _RANGES_AT)
    shape = (layout.n_frames, len(inputs))
    frames = np.ndarray(shape, "<i2", buffer=content, offset=at + layout.analysis_bytes)
    if not (interval_s > 0 and np.isfinite([start_s, interval_s, *ranges_v]).all()):
        return []
    return [
        Signal(
            name=adc.name,
            unit=adc.unit,
            samples=frames[:, adc.place],
            rate_hz=1 / interval_s,
            start_s=start_s,
            gain=range_v / step,
        )
        for adc, range_v, step in zip(inputs, ranges_v, steps, strict=True)
    ]


def read_edr(path: Path) -> Recording:
    """Read a continuous recording, as one sweep."""
    content = path.read_bytes()
    header = _Header(path, content)
    first_at = int(header.number("NBH"))
    n_frames = int(header.number("NP")) // header.n_channels
    if first_at + 2 * n_frames * header.n_channels > len(content):
        raise InputError(f"{path.name} is truncated: it ends before its samples do. Copy it again.")
    frames = np.ndarray((n_frames, header.n_channels), "<i2", buffer=content, offset=first_at)
    time_units_a_second = 1e3 if header.text("TU") == "ms" else 1
    rate_hz = time_units_a_second / header.number("DT")
    volts_a_step = header.number("AD") / (header.number("ADCMAX") + 1)
    signals = []
    for i, (name, unit, place) in enumerate(header.inputs()):
        gain = volts_a_step / header.number(f"YCF{i}") / header.number(f"YAG{i}")
        offset = -header.number(f"YZ{i}") * gain
        signals.append(
            Signal(name, unit, frames[:, place], rate_hz=rate_hz, gain=gain, offset=offset)
        )
    return assemble([signals], Source.of(path), "WinEDR", timed=False)
