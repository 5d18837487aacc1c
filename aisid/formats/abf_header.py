"""The header of an Axon Binary File, as neo parses it, in one form for versions 1 and 2.

neo does not document `parse_axon_soup`, or the layout in its description of a buffer. So its
version is bounded, and tests/formats/test_neo_parts.py holds it to what is used of them.
"""

from __future__ import annotations

import shutil
import struct
from datetime import datetime
from enum import IntEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from aisid.errors import InputError
from aisid.formats.through_neo import quietly

BLOCK = 512  # bytes: the header points to the parts of the file in blocks
_LONGEST = 12 * BLOCK  # of a version 1 header
_MOST_CHANNELS = 64  # Axon's own limit is 16
_FILTER_BYPASSED_HZ = 100_000  # what Clampex stores for a filter that is switched off
_N_SECTIONS = 18  # in version 2's map of sections
_FIRST_WITH_LATER_FILTER = 1.73  # in earlier versions, Axon's library ignores those fields

# The types of digitiser in version 2.
_DEMO_DIGITISER = 1
_DIGIDATA_132X = 3


class Mode(IntEnum):
    """Clampex's modes of acquisition."""

    VARIABLE_LENGTH = 1
    FIXED_LENGTH = 2
    GAP_FREE = 3
    OSCILLOSCOPE = 4
    EPISODIC = 5


class Section(IntEnum):
    """Places in version 2's map of sections."""

    PROTOCOL = 0
    ADCS = 1
    DACS = 2
    USER_LISTS = 6
    STRINGS = 9
    DATA = 10

    @property
    def listed_at(self) -> int:
        """The byte at which the map gives this section's block, entry size and entry count."""
        return 76 + 16 * self


class SecondClock(NamedTuple):
    """A second sampling rate that takes over within each sweep."""

    from_sample: int
    interval_us: float


class Input(NamedTuple):
    """What the header says of one input. Its value is `stored * gain + offset`."""

    gain: float
    offset: float
    lowpass_hz: float | None
    highpass_hz: float | None
    filtered_later_hz: float | None = None  # by Clampfit


class Header(NamedTuple):
    """The fields of an ABF header that aisid uses.

    Samples are counted over all channels together, and positions in the file are in bytes.
    """

    version: float
    mode: int
    n_samples: int
    n_sweeps: int
    per_sweep: int
    data_at: int
    synch_at: int  # of the list of each sweep's start and length
    synch_entries: int
    tags_at: int
    n_tags: int
    tick_us: float  # of the times of tags and sweeps; 0 if they count samples
    in_turn: bool  # whether one converter samples the channels one after another
    inputs: list[Input]  # indexed by the number that neo gives as a channel's id
    started: datetime | None
    sweep_interval_s: float = 0.0
    second_clock: SecondClock | None = None
    is_unclosed: bool = False  # so the counts are taken from the file's length


def parse(path: Path, size: int) -> tuple[Header, Any]:
    """The header, and neo's `AxonRawIO` with the channels and the layout of the samples.

    neo refuses two things that have no bearing on the samples: an impossible date, and the
    oscilloscope mode, which is laid out as fixed-length events are. It is then shown a copy of the
    file without them.
    """
    from neo.core import NeoReadWriteError

    try:
        return _read_header(path, size), _reader(path)
    except InputError:
        raise
    except (NeoReadWriteError, ValueError):
        with TemporaryDirectory() as folder:
            return _parse_mended(shutil.copyfile(path, Path(folder, path.name)), size)


def _parse_mended(copy: Path, size: int) -> tuple[Header, Any]:
    """Clear the date and change the mode in a copy of the file, and parse that."""
    with copy.open("rb") as file:
        version_mark, protocol_block = struct.unpack("<3xc72xI", file.read(80))
    if version_mark == b"2":
        date_at = 16
        mode_at = protocol_block * BLOCK
    else:
        date_at = 20
        mode_at = 8
    _overwrite(copy, date_at, bytes(4))
    header = _read_header(copy, size)  # while it still has the true mode
    _overwrite(copy, mode_at, struct.pack("<h", Mode.FIXED_LENGTH))
    return header, _reader(copy)


def _overwrite(copy: Path, at: int, content: bytes) -> None:
    with copy.open("r+b") as file:
        file.seek(at)
        file.write(content)


def _reader(path: Path) -> Any:
    from neo.rawio import AxonRawIO

    reader = AxonRawIO(str(path))
    with quietly(), np.errstate(all="ignore"):
        reader.parse_header()
    return reader


def _read_header(path: Path, size: int) -> Header:
    """Parse the header, and refuse a file that does not hold all that the header declares."""
    from neo.rawio.axonrawio import parse_axon_soup

    with path.open("rb") as file:
        start = file.read(_LONGEST)
    if start[:4] not in (b"ABF ", b"ABF2"):
        raise InputError(
            f"{path.name} is not an ABF file: it does not start with 'ABF'. "
            "If it is in another format, give it that format's extension."
        )
    try:
        if _claims_too_much(start, size):
            raise _truncated(path, "its header declares more than the file holds")
        fields = parse_axon_soup(str(path))
        header = _version_2(fields) if start[:4] == b"ABF2" else _version_1(fields, start)
    except (struct.error, IndexError) as error:
        raise _truncated(path, "it ends before the parts that its header lists") from error
    bytes_a_sample = 4 if fields["nDataFormat"] else 2
    needed = header.data_at + header.n_samples * bytes_a_sample
    if header.synch_entries:
        needed = max(needed, header.synch_at + 8 * header.synch_entries)
    if needed > size:
        raise _truncated(path, f"it has {size:,} bytes of the {needed:,} that it declares")
    return header


def _truncated(path: Path, evidence: str) -> InputError:
    return InputError(
        f"{path.name} is truncated: {evidence}. Copy it again from the acquisition computer."
    )


def _claims_too_much(start: bytes, size: int) -> bool:
    """Tell whether the header declares more items than the file could hold.

    This is checked first because neo and pyabf would make a list of any length that it claims.
    """
    if start[:4] == b"ABF ":
        sweeps, tags = struct.unpack_from("<i28xi", start, 16)
        return bool(max(sweeps, 64 * tags) > size)
    (sweeps,) = struct.unpack_from("<I", start, 12)
    sections = [
        struct.unpack_from("<4xIq", start, Section.PROTOCOL.listed_at + 16 * i)
        for i in range(_N_SECTIONS)
    ]
    largest = max(max(entry_size, entries) for entry_size, entries in sections if entries)
    _, n_channels = sections[Section.ADCS]
    return bool(max(sweeps, largest) > size or n_channels > _MOST_CHANNELS)


def _unpacked(start: bytes, layout: str, at: int) -> tuple[Any, ...]:
    """Unpack fields that neo leaves unread in version 1, such as the filters."""
    return struct.unpack_from(f"<{layout}", start, at)


def _version_1(fields: dict[str, Any], start: bytes) -> Header:
    version = fields["fFileVersionNumber"]
    inputs = _inputs_of_version_1(fields, start)
    interval_us, second_us, sweep_interval_s, change = _unpacked(start, "ff48xf12xi", 122)
    second_clock = None
    if second_us > 0 and second_us != interval_us:
        from_sample = change if change > 0 else fields["lNumSamplesPerEpisode"] // 2
        second_clock = SecondClock(from_sample, second_us)
    # Until pCLAMP 10, every digitiser had one converter. Files from other programs name none.
    by_axon = start[294:310].lower().startswith((b"clampex", b"fetchex", b"axoscope"))
    in_turn = by_axon and (version < 1.6 or _unpacked(start, "h", 5798)[0] < 10)
    return Header(
        version=version,
        mode=fields["nOperationMode"],
        n_samples=fields["lActualAcqLength"],
        n_sweeps=fields["lActualEpisodes"],
        per_sweep=fields["lNumSamplesPerEpisode"],
        data_at=fields["lDataSectionPtr"] * BLOCK,
        synch_at=fields["lSynchArrayPtr"] * BLOCK,
        synch_entries=fields["lSynchArraySize"],
        tags_at=fields["lTagSectionPtr"] * BLOCK,
        n_tags=fields["lNumTagEntries"],
        tick_us=fields["fSynchTimeUnit"],
        in_turn=in_turn,
        inputs=inputs,
        started=fields["rec_datetime"],
        sweep_interval_s=sweep_interval_s,
        second_clock=second_clock,
    )


def _inputs_of_version_1(fields: dict[str, Any], start: bytes) -> list[Input]:
    """Version 1 stores each setting as a list, with an item for each of the 16 inputs."""
    fields = fields | {
        "fSignalLowpassFilter": _unpacked(start, "16f", 1178),
        "fSignalHighpassFilter": _unpacked(start, "16f", 1242),
        "nLowpassFilterType": _unpacked(start, "16b", 1988),
        "nHighpassFilterType": _unpacked(start, "16b", 2004),
        "nSignalType": _unpacked(start, "h", 1410)[0],
    }
    if fields["fFileVersionNumber"] >= 1.6:
        fields["fTelegraphFilter"] = _unpacked(start, "16f", 4640)
    else:
        # One channel alone could have a telegraph, then called autosample. These headers are
        # short, so what neo takes for the telegraphs are samples.
        enabled, telegraphed, gain, filter_hz = _unpacked(start, "hh2xff", 262)
        fields["nTelegraphEnable"] = [enabled == 1 and i == telegraphed for i in range(16)]
        fields["fTelegraphAdditGain"] = [gain] * 16
        fields["fTelegraphFilter"] = [filter_hz] * 16
    has_long_header = fields["lDataSectionPtr"] * BLOCK >= _LONGEST
    if has_long_header and round(fields["fFileVersionNumber"], 2) >= _FIRST_WITH_LATER_FILTER:
        fields["fPostProcessLowpassFilter"] = _unpacked(start, "16f", 5934)
        fields["nPostProcessLowpassFilterType"] = _unpacked(start, "16c", 5998)
    lists = {name: values for name, values in fields.items() if np.shape(values) == (16,)}
    inputs = []
    for i in range(16):
        adc = {name: values[i] for name, values in lists.items()}
        inputs.append(_input(adc, rig=fields))
    return inputs


def _version_2(fields: dict[str, Any]) -> Header:
    protocol = fields["protocol"]
    data = fields["sections"]["DataSection"]
    synch = fields["sections"]["SynchArraySection"]
    tags = fields["sections"]["TagSection"]
    digitiser = protocol["nDigitizerType"]
    scans_in_turn = digitiser > _DEMO_DIGITISER and not fields["nSimultaneousScan"]
    return Header(
        version=fields["fFileVersionNumber"],
        mode=protocol["nOperationMode"],
        n_samples=data["llNumEntries"],
        n_sweeps=fields["lActualEpisodes"],
        per_sweep=protocol["lNumSamplesPerEpisode"],
        data_at=data["uBlockIndex"] * BLOCK,
        synch_at=synch["uBlockIndex"] * BLOCK,
        synch_entries=synch["llNumEntries"],
        tags_at=tags["uBlockIndex"] * BLOCK,
        n_tags=tags["llNumEntries"],
        tick_us=protocol["fSynchTimeUnit"],
        in_turn=digitiser == _DIGIDATA_132X or scans_in_turn,
        inputs=[_input(adc, rig=protocol) for adc in fields["listADCInfo"]],
        started=fields["rec_datetime"],
        sweep_interval_s=protocol["fEpisodeStartToStart"],
    )


def _input(adc: dict[str, Any], rig: dict[str, Any]) -> Input:
    """Apply Axon's rules: a stored setting counts only if the device that it belongs to is on.

    Clampex stores a cut-off for its own filter, usually 5 kHz, even while its type is none (0).
    """
    volts_per_unit = adc["fInstrumentScaleFactor"] * adc["fADCProgrammableGain"]
    offset = adc["fInstrumentOffset"]
    lowpass_filters_hz = []
    if adc["nTelegraphEnable"] == 1:
        volts_per_unit *= adc["fTelegraphAdditGain"]
        lowpass_filters_hz.append(adc["fTelegraphFilter"])
    if rig["nSignalType"] != 0:  # there is a signal conditioner
        volts_per_unit *= adc["fSignalGain"]
        offset -= adc["fSignalOffset"]
    if adc["nLowpassFilterType"]:
        lowpass_filters_hz.append(adc["fSignalLowpassFilter"])

    highpass_hz = None
    if adc["nHighpassFilterType"]:
        highpass_hz = _lowest(adc["fSignalHighpassFilter"])
    filtered_later_hz = None
    if adc.get("nPostProcessLowpassFilterType", b"\0") != b"\0":
        filtered_later_hz = _lowest(adc["fPostProcessLowpassFilter"])

    steps = float(volts_per_unit) * rig["lADCResolution"]
    gain = (
        rig["fADCRange"] / steps if steps else np.nan
    )  # an input that is not in use may have none
    return Input(
        gain=gain,
        offset=offset,
        lowpass_hz=_lowest(*lowpass_filters_hz),
        highpass_hz=highpass_hz,
        filtered_later_hz=filtered_later_hz,
    )


def _lowest(*cut_offs_hz: float) -> float | None:
    """The lowest cut-off of the filters that are switched on, if any is."""
    return min((float(hz) for hz in cut_offs_hz if 0 < hz < _FILTER_BYPASSED_HZ), default=None)
