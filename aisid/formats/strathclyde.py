"""WinWCP and WinEDR files, whose headers are lines of KEY=VALUE.

They are read here, since neo knows one format of date and no letters beyond ASCII, and gives every
record the gain of the last.
"""

from __future__ import annotations

import re
import struct
from pathlib import Path

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.files.decoding import letters
from aisid.formats.assembly import Signal, assemble, numbered

_SECTOR = 512
_RANGES_AT = 24  # in a record, after its status, type, group, time and sampling interval
_MOST_CHANNELS = 128  # WinWCP's own limit
# The micro sign in the Japanese, Chinese (simplified and traditional) and Korean code pages.
_MICRO = re.compile(rb"\x83\xca|\xa6\xcc|\xa3\x67|\xa5\xec|\xec(?=[VA]$)")


class _Header:
    def __init__(self, path: Path, content: bytes) -> None:
        self._path = path
        lines = content[: 1 << 15].partition(b"\0")[0].splitlines()
        self._fields = {k.strip(): v.strip() for k, _, v in (x.partition(b"=") for x in lines)}
        self.n_channels = int(self.number("NC"))
        if not 0 < self.n_channels <= _MOST_CHANNELS:
            raise InputError(f"{path.name} is damaged: it claims {self.n_channels} channels.")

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

    def channels(self) -> list[tuple[str, str, int]]:
        """The name and unit of each channel, and its place within a frame of samples."""
        names = [self.text(f"YN{i}") for i in range(self.n_channels)]
        return [
            (
                name if name and name not in names[:i] else f"ch{i}",
                letters(_MICRO.sub(b"u", self._fields.get(f"YU{i}".encode(), b""))),
                int(self.number(f"YO{i}", i)),
            )
            for i, name in enumerate(names)
        ]


def read_wcp(path: Path) -> Recording:
    """Each record is a sweep, with its own sampling interval and its own input ranges."""
    content = path.read_bytes()
    header = _Header(path, content)
    width, first = header.n_channels, int(header.number("NBH", 2 * _SECTOR))
    first *= _SECTOR if first < _SECTOR else 1  # some versions count sectors, not bytes
    about, data = (_SECTOR * int(header.number(key)) for key in ("NBA", "NBD"))
    n = min(data // 2 // width, int(header.number("NP", data)))
    declared = int(header.number("NR"))
    whole = min(declared, (len(content) - first) // (about + data))
    if whole <= 0 < declared:
        raise InputError(f"{path.name} is truncated: it ends in its first record. Copy it again.")
    steps = [header.number("ADCMAX") * header.number(f"YG{i}") for i in range(width)]
    channels = header.channels()
    sweeps, rejected = [], []
    for record in range(whole):
        at = first + record * (about + data)
        status, start_s, interval_s = struct.unpack_from("<8s8xff", content, at)
        volts = struct.unpack_from(f"<{width}f", content, at + _RANGES_AT)
        frames = np.ndarray((n, width), "<i2", content, at + about)
        sound = interval_s > 0 and np.isfinite([start_s, interval_s, *volts]).all()
        sweeps.append(
            [
                Signal(name, unit, frames[:, place], 1 / interval_s, start_s, gain / step)
                for (name, unit, place), gain, step in zip(channels, volts, steps, strict=True)
                if sound
            ]
        )
        rejected += [record] * (status == b"REJECTED")
    notes = [f"Marked as rejected in WinWCP, but used: {numbered(rejected)}."] if rejected else []
    if whole < declared:
        notes.append(f"{path.name} is truncated: it holds {whole} of its {declared} records.")
    return assemble(sweeps, Source.of(path), "WinWCP", notes)


def read_edr(path: Path) -> Recording:
    content = path.read_bytes()
    header = _Header(path, content)
    first, width = int(header.number("NBH")), header.n_channels
    n = int(header.number("NP")) // width
    if first + 2 * n * width > len(content):
        raise InputError(f"{path.name} is truncated: it ends before its samples do. Copy it again.")
    frames = np.ndarray((n, width), "<i2", content, first)
    rate_hz = (1e3 if header.text("TU") == "ms" else 1) / header.number("DT")
    volts = header.number("AD") / (header.number("ADCMAX") + 1)
    signals = []
    for i, (name, unit, place) in enumerate(header.channels()):
        gain = volts / header.number(f"YCF{i}") / header.number(f"YAG{i}")
        offset = -header.number(f"YZ{i}") * gain
        signals.append(Signal(name, unit, frames[:, place], rate_hz, 0, gain, offset))
    return assemble([signals], Source.of(path), "WinEDR", timed=False)
