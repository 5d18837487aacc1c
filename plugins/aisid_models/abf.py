"""Write ABF 1.83 with several channels, which pyabf's writer cannot."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_BLOCK, _HEADER_BLOCKS = 512, 12
_ADC_VOLTS, _ADC_STEPS = 10.0, 32768
_SYNCH_US = 10.0
VARIABLE_LENGTH, FIXED_LENGTH, GAP_FREE, OSCILLOSCOPE, EPISODIC = 1, 2, 3, 4, 5


class Input(NamedTuple):
    name: str
    unit: str
    full_scale: float
    lowpass_hz: float = 0.0


class Pulse(NamedTuple):
    """A protocol that gives the same square current in each sweep. Times are in samples."""

    start: int
    length: int
    pa: float


INPUTS = (Input("IN 0", "mV", 200.0), Input("IN 1", "mV", 10.0))


def write_abf(
    path: Path,
    sweeps: Array | Sequence[Array],
    rate_hz: float,
    inputs: Sequence[Input] = INPUTS,
    *,
    mode: int = FIXED_LENGTH,
    floats: bool = False,
    comment: str = "Simulated by aisid",
    starts_s: Array | None = None,
    tags: Sequence[tuple[float, str]] = (),
    pulse: Pulse | None = None,
) -> Path:
    """Write sweeps to an ABF file. Each sweep is samples × channels, in the channels' units."""

    def stored(sweep: Array) -> bytes:
        if floats:
            return sweep.astype("<f4").tobytes()
        steps = np.rint(sweep / [i.full_scale for i in inputs] * _ADC_STEPS)
        return steps.clip(-_ADC_STEPS, _ADC_STEPS - 1).astype("<i2").tobytes()

    data = b"".join(map(stored, sweeps))
    data += bytes(-len(data) % _BLOCK)
    counts = np.array([sweep.size for sweep in sweeps])
    spacing = counts.max() / len(inputs) / rate_hz * 1e6 + 50_000  # µs, with a pause between sweeps
    starts_us = np.arange(len(counts)) * spacing if starts_s is None else 1e6 * starts_s
    synch = np.column_stack([starts_us / _SYNCH_US, counts]).astype("<i4")
    comments = b"".join(
        struct.pack("<i56shh", round(1e6 * s / _SYNCH_US), text.ljust(56).encode("cp1252"), 1, 0)
        for s, text in tags
    )
    tags_at = _HEADER_BLOCKS + len(data) // _BLOCK
    data += comments + bytes(-len(comments) % _BLOCK)
    synch = synch[: 0 if mode == GAP_FREE else None]

    def each(values: Sequence[Any], rest: Any) -> list[Any]:
        return [*values, *[rest] * (16 - len(values))]

    fields = {  # by byte offset
        0: ("S4", b"ABF "),
        4: ("<f4", 1.83),  # version of the file, and at 32 of its header
        8: ("<i2", mode),
        10: ("<i4", counts.sum()),
        16: ("<i4", len(counts)),
        32: ("<f4", 1.83),
        36: ("<i2", 1),  # file type: ABF
        40: ("<i4", _HEADER_BLOCKS),
        44: ("<i4", [tags_at * bool(tags), len(tags)]),
        92: ("<i4", [(_HEADER_BLOCKS + len(data) // _BLOCK) * bool(len(synch)), len(synch)]),
        100: ("<i2", floats),
        120: ("<i2", len(inputs)),
        122: ("<f4", 1e6 / rate_hz / len(inputs)),
        130: ("<f4", _SYNCH_US),
        138: ("<i4", counts[0]),
        244: ("<f4", [_ADC_VOLTS, _ADC_VOLTS]),
        252: ("<i4", [_ADC_STEPS, _ADC_STEPS]),
        378: ("<i2", range(16)),
        410: ("<i2", each(range(len(inputs)), -1)),
        442: ("S10", each([i.name.ljust(10).encode("cp1252") for i in inputs], b" " * 10)),
        602: ("S8", each([i.unit.ljust(8).encode("cp1252") for i in inputs], b" " * 8)),
        730: ("<f4", each([], 1)),  # programmable gain
        922: ("<f4", each([_ADC_VOLTS / i.full_scale for i in inputs], 1)),
        1050: ("<f4", each([], 1)),  # signal conditioner's gain
        2034: ("<i4", _HEADER_BLOCKS * _BLOCK),
        4512: ("<i2", each([i.lowpass_hz > 0 for i in inputs], 0)),  # the amplifier telegraphs
        4576: ("<f4", each([], 1)),  # its gain
        4640: ("<f4", each([i.lowpass_hz for i in inputs], 0)),  # and its filter
        5154: ("S128", comment.ljust(128).encode("cp1252")),
    }
    if pulse:
        fields |= _protocol(pulse, len(sweeps[0]))
    header = bytearray(_HEADER_BLOCKS * _BLOCK)
    for offset, (dtype, value) in fields.items():
        packed = np.array(value, dtype).tobytes()
        header[offset : offset + len(packed)] = packed
    path.write_bytes(header + data + synch.tobytes())
    return path


def holding_samples(sweep_samples: int) -> int:
    """How long Clampex holds before a sweep's first epoch, so that no pulse can come sooner."""
    return sweep_samples // 64


def _protocol(pulse: Pulse, sweep_samples: int) -> dict[int, tuple[str, Any]]:
    """The header's fields for two epochs on the first output: a wait, and the pulse."""
    return {
        1306: ("S10", b"Cmd 0".ljust(10)),
        1346: ("S8", b"pA".ljust(8)),
        2296: ("<i2", 1),  # the output's waveform is on
        2300: ("<i2", 1),  # and comes from the table of epochs
        2308: ("<i2", [1, 1]),  # which are steps,
        2348: ("<f4", [0, pulse.pa]),  # of these levels
        2508: ("<i4", [pulse.start - holding_samples(sweep_samples), pulse.length]),  # and lengths
    }
