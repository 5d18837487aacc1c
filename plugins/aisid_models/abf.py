"""Write ABF 1.83 with several channels, which pyabf's writer cannot."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_Fields = dict[int, tuple[str, Any]]  # the type and the value of each field, by its byte offset

_BLOCK = 512  # bytes; each section of the file starts on a block
_HEADER_BLOCKS = 12
_ADC_VOLTS = 10.0  # the digitiser's range on each side of zero
_ADC_STEPS = 32768  # over that range, with 16 bits
_N_ADCS = 16  # the header has room for this many inputs
_SYNCH_US = 10.0  # the unit in which sweeps and tags are timed
_PAUSE_US = 50_000  # between sweeps whose starts are not given

# These are the format's codes for the modes of acquisition.
VARIABLE_LENGTH = 1
FIXED_LENGTH = 2
GAP_FREE = 3
OSCILLOSCOPE = 4
EPISODIC = 5


class Input(NamedTuple):
    """One recorded channel. `full_scale` is the largest value that it can hold, in `unit`."""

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
    started: datetime | None = None,
) -> Path:
    """Write sweeps to an ABF file. Each sweep is samples × channels, in the channels' units."""
    counts = np.array([sweep.size for sweep in sweeps])
    samples = _padded(b"".join(_stored(sweep, inputs, floats=floats) for sweep in sweeps))
    tag_section = _padded(b"".join(_tag(time_s, text) for time_s, text in tags))
    tags_block = _HEADER_BLOCKS + len(samples) // _BLOCK
    synch_block = tags_block + len(tag_section) // _BLOCK
    if starts_s is None:
        longest_us = counts.max() / len(inputs) / rate_hz * 1e6
        starts_us = np.arange(len(counts)) * (longest_us + _PAUSE_US)
    else:
        starts_us = 1e6 * starts_s
    synch = np.column_stack([starts_us / _SYNCH_US, counts]).astype("<i4")
    if mode == GAP_FREE:
        synch = synch[:0]

    fields: _Fields = {
        0: ("S4", b"ABF "),
        4: ("<f4", 1.83),  # the version of the file
        8: ("<i2", mode),
        10: ("<i4", counts.sum()),
        16: ("<i4", len(counts)),
        32: ("<f4", 1.83),  # the version of the header
        36: ("<i2", 1),  # the type of file is ABF
        40: ("<i4", _HEADER_BLOCKS),  # where the samples start
        44: _section(tags_block, len(tags)),
        92: _section(synch_block, len(synch)),
        100: ("<i2", floats),
        122: ("<f4", 1e6 / rate_hz / len(inputs)),  # the µs from one input's sample to the next's
        130: ("<f4", _SYNCH_US),
        138: ("<i4", counts[0]),
        2034: ("<i4", _HEADER_BLOCKS * _BLOCK),
        5154: ("S128", _text(comment, 128)),
    }
    fields |= _input_fields(inputs)
    if started:
        since_midnight_s = 3600 * started.hour + 60 * started.minute + started.second
        fields[20] = "<i4", [int(f"{started:%Y%m%d}"), since_midnight_s]
    if pulse:
        fields |= _protocol(pulse, len(sweeps[0]))
    path.write_bytes(_header(fields) + samples + tag_section + synch.tobytes())
    return path


def _stored(sweep: Array, inputs: Sequence[Input], *, floats: bool) -> bytes:
    if floats:
        return sweep.astype("<f4").tobytes()
    steps = np.rint(sweep / [channel.full_scale for channel in inputs] * _ADC_STEPS)
    return steps.clip(-_ADC_STEPS, _ADC_STEPS - 1).astype("<i2").tobytes()


def _tag(time_s: float, text: str) -> bytes:
    return struct.pack("<i56shh", round(1e6 * time_s / _SYNCH_US), _text(text, 56), 1, 0)


def _text(text: str, width: int) -> bytes:
    return text.ljust(width).encode("cp1252")


def _padded(section: bytes) -> bytes:
    return section + bytes(-len(section) % _BLOCK)


def _section(first_block: int, n_entries: int) -> tuple[str, list[int]]:
    """Make the field that points to a section. An empty one is said to be at block 0."""
    if not n_entries:
        return "<i4", [0, 0]
    return "<i4", [first_block, n_entries]


def _input_fields(inputs: Sequence[Input]) -> _Fields:
    def for_each_adc(values: Sequence[Any], unused: Any) -> list[Any]:
        n_unused = _N_ADCS - len(values)
        return list(values) + [unused] * n_unused

    names = [_text(channel.name, 10) for channel in inputs]
    units = [_text(channel.unit, 8) for channel in inputs]
    volts_per_unit = [_ADC_VOLTS / channel.full_scale for channel in inputs]
    filters_hz = [channel.lowpass_hz for channel in inputs]
    no_gain = ("<f4", np.ones(_N_ADCS))
    return {
        120: ("<i2", len(inputs)),
        244: ("<f4", [_ADC_VOLTS, _ADC_VOLTS]),
        252: ("<i4", [_ADC_STEPS, _ADC_STEPS]),
        378: ("<i2", range(_N_ADCS)),
        410: ("<i2", for_each_adc(range(len(inputs)), -1)),  # the order of sampling
        442: ("S10", for_each_adc(names, _text("", 10))),
        602: ("S8", for_each_adc(units, _text("", 8))),
        730: no_gain,  # the programmable gain
        922: ("<f4", for_each_adc(volts_per_unit, 1)),
        1050: no_gain,  # the signal conditioner's gain
        4512: ("<i2", for_each_adc([hz > 0 for hz in filters_hz], 0)),  # the amplifier telegraphs
        4576: no_gain,  # the gain that it telegraphs
        4640: ("<f4", for_each_adc(filters_hz, 0)),  # the filter that it telegraphs
    }


def _header(fields: _Fields) -> bytearray:
    header = bytearray(_HEADER_BLOCKS * _BLOCK)
    for offset, (dtype, value) in fields.items():
        packed = np.array(value, dtype).tobytes()
        header[offset : offset + len(packed)] = packed
    return header


def holding_samples(sweep_samples: int) -> int:
    """How long Clampex holds before a sweep's first epoch, so that no pulse can come sooner."""
    return sweep_samples // 64


def _protocol(pulse: Pulse, sweep_samples: int) -> _Fields:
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
