"""What the header of an Axon Binary File says, in one form for versions 1 and 2.

pyabf's parsers read the fields. Its `ABF` class truncates the rate, spaces sweeps evenly and
refuses floats in version 1, so the fields are put together here. neo gets those right, and the
tests hold us to it; but importing neo would add a fifth to the time of a verdict.
"""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from pyabf.abf1.headerV1 import HeaderV1
from pyabf.abf2.adcSection import ADCSection
from pyabf.abf2.headerV2 import HeaderV2
from pyabf.abf2.protocolSection import ProtocolSection

from aisid.errors import InputError
from aisid.io.decoding import letters

_BLOCK = 512
_LONGEST = 12 * _BLOCK  # of a version 1 header
_MOST_CHANNELS = 64  # Axon's own limit is 16
_FILTER_BYPASSED_HZ = 100_000  # what Clampex stores for a filter that is switched off
_ADC, _STRINGS, _DATA, _TAGS, _SYNCH = 1, 9, 10, 11, 15  # in version 2's map of sections


class Input(NamedTuple):
    name: str
    unit: str
    gain: float
    offset: float
    lowpass_hz: float | None


class Header(NamedTuple):
    """Counts are of samples, all channels together; places are in bytes."""

    version: float
    mode: int
    dtype: np.dtype[Any]
    rate_hz: float
    inputs: list[Input]
    data_at: int
    n_samples: int
    n_sweeps: int
    per_sweep: int
    synch_at: int
    synch_entries: int
    synch_unit_us: float  # 0 where the synch array counts samples
    n_tags: int


def truncated(path: Path, evidence: str) -> InputError:
    return InputError(
        f"{path.name} is truncated: {evidence}. Copy it again from the acquisition computer."
    )


def read_header(path: Path, size: int) -> Header:
    with path.open("rb") as file:
        start = file.read(_LONGEST)
        if start[:4] not in (b"ABF ", b"ABF2"):
            raise InputError(
                f"{path.name} is not an ABF file: it does not start with 'ABF'. "
                "If it is in another format, give it that format's extension."
            )
        file.seek(0)
        try:
            return (_version_2 if start[:4] == b"ABF2" else _version_1)(path, file, start, size)
        except struct.error as error:
            raise truncated(path, "it ends before all that its header points to") from error


def _check_claims(path: Path, size: int, *counts: int) -> None:
    """pyabf would make a list of any length that is claimed."""
    if max(counts) > size:
        raise truncated(path, "its header declares more than the file holds")


def _version_1(path: Path, file: BinaryIO, start: bytes, size: int) -> Header:
    episodes, tags = struct.unpack_from("<i28xi", start, 16)
    _check_claims(path, size, episodes, 64 * tags)
    h, inputs = HeaderV1(file), []
    order = h.nADCSamplingSeq[: h.nADCNumChannels]
    if min(order) < 0 or len(set(order)) < len(order):  # some programs spoil it as they export
        order = range(h.nADCNumChannels)
    for adc in order:
        # pyabf drops the µ of µV, and leaves the conditioner's filter unread.
        name, unit = (start[at + n * adc :][:n] for at, n in ((442, 10), (602, 8)))
        (lowpass_hz,) = struct.unpack_from("<f", start, 1178 + 4 * adc)
        telegraphed = h.fFileVersionNumber >= 1.6 and h.nTelegraphEnable[adc] == 1
        inputs.append(_input(name, unit, h, h, adc, lowpass_hz, telegraphed, h.nDataFormat))
    dtype = np.dtype("<f4" if h.nDataFormat else "<i2")
    return Header(
        h.fFileVersionNumber,
        h.nOperationMode,
        dtype,
        1e6 / (h.fADCSampleInterval * len(inputs)),
        inputs,
        h.lDataSectionPtr * _BLOCK + h.nNumPointsIgnored * dtype.itemsize,
        h.lActualAcqLength,
        episodes,
        h.lNumSamplesPerEpisode,
        h.lSynchArrayPtr * _BLOCK,
        h.lSynchArraySize,
        h.fSynchTimeUnit,
        tags,
    )


def _version_2(path: Path, file: BinaryIO, start: bytes, size: int) -> Header:
    blocks, sizes, counts = zip(*struct.iter_unpack("<IIq", start[76 : 76 + 18 * 16]), strict=True)
    h = HeaderV2(file)
    _check_claims(path, size, h.lActualEpisodes, sizes[_STRINGS], *counts)
    _check_claims(path, _MOST_CHANNELS, counts[_ADC])
    protocol, adcs, inputs = ProtocolSection(file), ADCSection(file), []
    file.seek(blocks[_STRINGS] * _BLOCK)
    texts = file.read(sizes[_STRINGS]).rpartition(b"\0\0")[2].split(b"\0")  # counted from 1
    for i in range(counts[_ADC]):
        name, unit = ([b"", *texts][n[i]] for n in (adcs.lADCChannelNameIndex, adcs.lADCUnitsIndex))
        lowpass_hz, telegraphed = adcs.fSignalLowpassFilter[i], adcs.nTelegraphEnable[i] == 1
        inputs.append(_input(name, unit, protocol, adcs, i, lowpass_hz, telegraphed, h.nDataFormat))
    return Header(
        start[7] + start[6] / 10 + start[5] / 100,
        protocol.nOperationMode,
        np.dtype("<f4" if h.nDataFormat else "<i2"),
        1e6 / protocol.fADCSequenceInterval,
        inputs,
        blocks[_DATA] * _BLOCK,
        counts[_DATA],
        h.lActualEpisodes,
        protocol.lNumSamplesPerEpisode,
        blocks[_SYNCH] * _BLOCK,
        counts[_SYNCH],
        protocol.fSynchTimeUnit,
        counts[_TAGS],
    )


def _input(
    name: bytes,
    unit: bytes,
    digitiser: Any,
    adcs: Any,
    i: int,
    lowpass_hz: float,
    telegraphed: bool,
    floats: bool,
) -> Input:
    """Floats are stored in their unit. The filter is the amplifier's or the conditioner's."""
    gain, offset = 1.0, 0.0
    if not floats:
        gains = adcs.fInstrumentScaleFactor[i] * adcs.fSignalGain[i] * adcs.fADCProgrammableGain[i]
        gains *= adcs.fTelegraphAdditGain[i] if telegraphed else 1
        gain = digitiser.fADCRange / digitiser.lADCResolution / gains
        offset = adcs.fInstrumentOffset[i] - adcs.fSignalOffset[i]
    stated = (lowpass_hz, adcs.fTelegraphFilter[i] if telegraphed else 0)
    lowest = min((hz for hz in stated if 0 < hz < _FILTER_BYPASSED_HZ), default=None)
    return Input(_text(name) or f"ch{i}", _text(unit).replace(" ", ""), gain, offset, lowest)


def _text(stored: bytes) -> str:
    return letters(stored.partition(b"\0")[0]).strip()
