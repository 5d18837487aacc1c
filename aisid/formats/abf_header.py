"""The header of an Axon Binary File, as neo parses it, in one form for versions 1 and 2."""

from __future__ import annotations

import shutil
import struct
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from aisid.errors import InputError, UnfinishedError
from aisid.formats.through_neo import quietly

_BLOCK = 512
_LONGEST = 12 * _BLOCK  # of a version 1 header
_MOST_CHANNELS = 64  # Axon's own limit is 16
_FILTER_BYPASSED_HZ = 100_000  # what Clampex stores for a filter that is switched off
_FIXED_LENGTH = 2
_DEMO_DIGITISER, _DIGIDATA_132X = 1, 3
_ADC_SECTION = 1  # in version 2's map of sections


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
    synch_at: int
    synch_entries: int
    tags_at: int
    n_tags: int
    tick_us: float  # of the times of tags and sweeps; 0 if they count samples
    in_turn: bool  # whether one converter samples the channels one after another
    inputs: list[Input]  # indexed by the number that neo gives as a channel's id
    started: datetime | None
    sweep_interval_s: float = 0.0
    second_clock: tuple[int, float] | None = None  # from which sample on, and its interval in µs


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
            copy = shutil.copyfile(path, Path(folder, path.name))
            with copy.open("rb") as file:
                version_2, protocol_block = struct.unpack("<3xc72xI", file.read(80))
            date_at, mode_at = (16, protocol_block * _BLOCK) if version_2 == b"2" else (20, 8)
            _overwrite(copy, date_at, bytes(4))
            header = _read_header(copy, size)
            _overwrite(copy, mode_at, struct.pack("<h", _FIXED_LENGTH))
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
    except (struct.error, IndexError) as error:
        raise _truncated(path, "it ends before all that its header points to") from error
    header, data_at = _version_2(fields) if start[:4] == b"ABF2" else _version_1(fields, start)
    if header.n_samples == 0:
        raise UnfinishedError(
            f"{path.name} is unfinished: its header counts no samples, as it does until Clampex "
            "closes the file. Wait for the recording to end, or record it again."
        )
    needed = data_at + header.n_samples * (4 if fields["nDataFormat"] else 2)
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
    sections = [struct.unpack_from("<4xIq", start, 76 + 16 * i) for i in range(18)]
    largest = max(max(each, entries) for each, entries in sections if entries)
    return bool(max(sweeps, largest) > size or sections[_ADC_SECTION][1] > _MOST_CHANNELS)


def _version_1(fields: dict[str, Any], start: bytes) -> tuple[Header, int]:
    def unparsed(layout: str, at: int) -> tuple[Any, ...]:
        """Unpack fields that neo leaves unread in version 1, such as the filters."""
        return struct.unpack_from(f"<{layout}", start, at)

    version = fields["fFileVersionNumber"]
    fields = fields | {
        "fSignalLowpassFilter": unparsed("16f", 1178),
        "fSignalHighpassFilter": unparsed("16f", 1242),
        "nLowpassFilterType": unparsed("16b", 1988),
        "nHighpassFilterType": unparsed("16b", 2004),
    }
    if version >= 1.6:
        fields["fTelegraphFilter"] = unparsed("16f", 4640)
    else:
        # One channel alone could have a telegraph, then called autosample. These headers are
        # short, so what neo takes for the telegraphs are samples.
        enabled, adc, gain, hz = unparsed("hh2xff", 262)
        fields["nTelegraphEnable"] = (np.arange(16) == adc) * (enabled == 1)
        fields |= {"fTelegraphAdditGain": [gain] * 16, "fTelegraphFilter": [hz] * 16}
    listed = {name: own for name, own in fields.items() if np.shape(own) == (16,)}
    fields["nSignalType"] = unparsed("h", 1410)[0]
    # Until pCLAMP 10, every digitiser had one converter. Files from other programs name none.
    by_axon = start[294:310].lower().startswith((b"clampex", b"fetchex", b"axoscope"))
    interval_us, second_us, sweep_s, change = unparsed("ff48xf12xi", 122)
    change = change if change > 0 else fields["lNumSamplesPerEpisode"] // 2
    header = Header(
        version,
        fields["nOperationMode"],
        fields["lActualAcqLength"],
        fields["lActualEpisodes"],
        fields["lNumSamplesPerEpisode"],
        fields["lSynchArrayPtr"] * _BLOCK,
        fields["lSynchArraySize"],
        fields["lTagSectionPtr"] * _BLOCK,
        fields["lNumTagEntries"],
        fields["fSynchTimeUnit"],
        by_axon and (version < 1.6 or unparsed("h", 5798)[0] < 10),
        [_input({name: own[i] for name, own in listed.items()}, fields) for i in range(16)],
        fields["rec_datetime"],
        sweep_s,
        (change, second_us) if 0 < second_us != interval_us else None,
    )
    return header, fields["lDataSectionPtr"] * _BLOCK


def _version_2(fields: dict[str, Any]) -> tuple[Header, int]:
    protocol, digitiser = fields["protocol"], fields["protocol"]["nDigitizerType"]
    data, synch, tags = (
        fields["sections"][f"{name}Section"] for name in ("Data", "SynchArray", "Tag")
    )
    header = Header(
        fields["fFileVersionNumber"],
        protocol["nOperationMode"],
        data["llNumEntries"],
        fields["lActualEpisodes"],
        protocol["lNumSamplesPerEpisode"],
        synch["uBlockIndex"] * _BLOCK,
        synch["llNumEntries"],
        tags["uBlockIndex"] * _BLOCK,
        tags["llNumEntries"],
        protocol["fSynchTimeUnit"],
        digitiser == _DIGIDATA_132X
        or (digitiser > _DEMO_DIGITISER and not fields["nSimultaneousScan"]),
        [_input(adc, protocol) for adc in fields["listADCInfo"]],
        fields["rec_datetime"],
        protocol["fEpisodeStartToStart"],
    )
    return header, data["uBlockIndex"] * _BLOCK


def _input(adc: dict[str, Any], rig: dict[str, Any]) -> Input:
    """Apply Axon's rules: a stored setting counts only if the device that it belongs to is on.

    Clampex stores a cut-off for its own filter, usually 5 kHz, even while its type is none (0).
    """
    telegraph, conditioner = adc["nTelegraphEnable"] == 1, rig["nSignalType"] != 0
    volts = adc["fInstrumentScaleFactor"] * adc["fADCProgrammableGain"]
    volts *= adc["fTelegraphAdditGain"] if telegraph else 1
    volts *= adc["fSignalGain"] if conditioner else 1
    steps = float(volts) * rig["lADCResolution"]
    later = adc.get("nPostProcessLowpassFilterType", b"\0") != b"\0"
    return Input(
        rig["fADCRange"] / steps if steps else np.nan,  # an input that is not in use may have none
        adc["fInstrumentOffset"] - (adc["fSignalOffset"] if conditioner else 0),
        _lowest(
            adc["fTelegraphFilter"] * telegraph,
            adc["fSignalLowpassFilter"] * bool(adc["nLowpassFilterType"]),
        ),
        _lowest(adc["fSignalHighpassFilter"] * bool(adc["nHighpassFilterType"])),
        _lowest(adc["fPostProcessLowpassFilter"]) if later else None,
    )


def _lowest(*cut_offs_hz: float) -> float | None:
    return min((float(hz) for hz in cut_offs_hz if 0 < hz < _FILTER_BYPASSED_HZ), default=None)
