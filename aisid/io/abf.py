"""Axon Binary Files, versions 1 and 2.

neo gives the layout, scaling and sweep starts, and pyabf the tags, whose times neo gets wrong.
We read the samples: neo's own calls keep a handle open for each sweep.
"""

from __future__ import annotations

import hashlib
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.errors import InputError, UnfinishedError
from aisid.io.neo_formats import channels_of, quietly
from aisid.io.paged import PagedFrames
from aisid.model.recording import Recording, Tag
from aisid.model.result import Array, Source

_BLOCK = 512
_LONGEST_HEADER = 12 * _BLOCK
_IN_MEMORY = 64 << 20  # bytes; the samples of a larger file stay on disk
_MODES = {
    1: "variable-length events",
    2: "fixed-length events",
    3: "gap-free",
    4: "high-speed oscilloscope",
    5: "episodic",
}
_VARIABLE_LENGTH, _GAP_FREE = 1, 3
_FILTER_BYPASSED_HZ = 100_000  # what Clampex stores for a filter that is switched off


class _Layout(NamedTuple):
    """What ABF 1 and 2 keep in different places. Counts are of samples, all channels together."""

    mode: int
    data_at: int
    count: int  # type: ignore[assignment]
    synch_at: int
    synch_entries: int
    per_sweep: int
    n_tags: int


def is_being_recorded(path: Path) -> bool:
    """Clampex keeps NAME.rsv beside NAME.abf until it closes the file."""
    return any(path.with_suffix(suffix).exists() for suffix in (".rsv", ".RSV"))


def read_abf(path: Path) -> Recording:
    if is_being_recorded(path):
        raise UnfinishedError(
            f"{path.name} is unfinished: {path.stem}.rsv beside it shows that Clampex is still "
            "recording. Wait for it; if Clampex has crashed, move the .rsv file away."
        )
    return read_abf_so_far(path)


def read_abf_so_far(path: Path) -> Recording:
    """Read what the header declares, whether or not the recording goes on."""
    with ThreadPoolExecutor(1) as background:  # while neo is being imported
        loading = background.submit(_load, path)
        from neo.rawio import AxonRawIO
    loaded, size, source = loading.result()
    content = loaded[:_LONGEST_HEADER].tobytes()
    header = _header(path, content, size)
    dtype = np.dtype("<f4" if header["nDataFormat"] else "<i2")
    layout = _layout(header, dtype)
    if layout.count == 0:
        raise UnfinishedError(
            f"{path.name} is unfinished: its header counts no samples, as it does until Clampex "
            "closes the file. Wait for the recording to end, or record it again."
        )
    if max(header["lActualEpisodes"], layout.n_tags) > size:  # pyabf would make a list of each
        raise _truncated(path, "its header declares more than the file holds")
    needed = layout.data_at + layout.count * dtype.itemsize
    if layout.synch_entries:
        needed = max(needed, layout.synch_at + 8 * layout.synch_entries)
    if needed > size:
        raise _truncated(path, f"it has {size:,} bytes of the {needed:,} that it declares")

    reader = AxonRawIO(str(path))
    with quietly():
        reader.parse_header()
    n_channels = len(reader.header["signal_channels"])
    frames = layout.count // n_channels
    if source is None:
        columns = PagedFrames(path, layout.data_at, dtype, (frames, n_channels)).columns()
    else:
        samples = np.frombuffer(loaded.data, dtype, frames * n_channels, layout.data_at)
        columns = list(samples.reshape(frames, -1).T)
    lengths = _sweep_lengths(path, header, layout, reader) // n_channels
    timed = reader.segment_count(0) == len(lengths)
    tags, warnings = _tags(path) if layout.n_tags else ((), ())
    return Recording(
        channels_of(reader, columns, _filters_hz(header, content, reader)),
        float(reader.get_signal_sampling_rate(0)),
        np.cumsum([0, *lengths]),
        source or Source.of(path),
        f"ABF {header['fFileVersionNumber']:.3g}, {_MODES[layout.mode]}",
        np.array([reader.segment_t_start(0, i) for i in range(len(lengths))]) if timed else None,
        tags,
        warnings,
    )


def _load(path: Path) -> tuple[Array, int, Source | None]:
    """The file's bytes, their number and their hash; of a large file, only its header and size."""
    if (size := path.stat().st_size) > _IN_MEMORY:
        return np.fromfile(path, np.uint8, _LONGEST_HEADER), size, None
    loaded = np.fromfile(path, np.uint8, size)
    return (
        loaded,
        len(loaded),
        Source(str(path.absolute()), hashlib.sha256(loaded.data).hexdigest()),
    )


def _truncated(path: Path, evidence: str) -> InputError:
    return InputError(
        f"{path.name} is truncated: {evidence}. Copy it again from the acquisition computer."
    )


def _header(path: Path, content: bytes, size: int) -> dict[str, Any]:
    from neo.rawio.axonrawio import parse_axon_soup

    if content[:4] not in (b"ABF ", b"ABF2"):
        raise InputError(
            f"{path.name} is not an ABF file: it does not start with 'ABF'. "
            "If it is in another format, give it that format's extension."
        )
    try:
        if content[:4] == b"ABF2":  # neo would loop over any number of entries that is claimed
            for _, each, entries in struct.iter_unpack("<IIq", content[76 : 76 + 18 * 16]):
                if entries > size or (entries and each > size):
                    raise _truncated(path, "its header declares more than the file holds")
        header: dict[str, Any] = parse_axon_soup(str(path))
    except (struct.error, IndexError) as error:
        raise _truncated(path, "it ends before all that its header points to") from error
    return header


def _layout(header: dict[str, Any], dtype: np.dtype[Any]) -> _Layout:
    if header["fFileVersionNumber"] < 2:
        return _Layout(
            header["nOperationMode"],
            header["lDataSectionPtr"] * _BLOCK + header["nNumPointsIgnored"] * dtype.itemsize,
            header["lActualAcqLength"],
            header["lSynchArrayPtr"] * _BLOCK,
            header["lSynchArraySize"],
            header["lNumSamplesPerEpisode"],
            header["lNumTagEntries"],
        )
    data, synch = (header["sections"][name] for name in ("DataSection", "SynchArraySection"))
    return _Layout(
        header["protocol"]["nOperationMode"],
        data["uBlockIndex"] * _BLOCK,
        data["llNumEntries"],
        synch["uBlockIndex"] * _BLOCK,
        synch["llNumEntries"],
        header["protocol"]["lNumSamplesPerEpisode"],
        len(header["listTag"]),
    )


def _sweep_lengths(path: Path, header: dict[str, Any], layout: _Layout, reader: Any) -> Array:
    """Take the first account of the sweeps that adds up to the samples in the file."""
    episodes = header["lActualEpisodes"]
    if not layout.synch_entries:  # as in ABF 1.3, whose sweeps neo joins into one
        even = layout.mode != _GAP_FREE and episodes * layout.per_sweep == layout.count
        return np.full(episodes, layout.per_sweep) if even else np.array([layout.count])
    listed = np.fromfile(path, "<i4", 2 * layout.synch_entries, offset=layout.synch_at)[1::2]
    accounts = [listed.astype(np.int64)]
    if layout.mode == _VARIABLE_LENGTH:  # neo reads these lengths as times, not as counts
        sizes = [reader.get_signal_size(0, i, 0) for i in range(layout.synch_entries)]
        accounts.append(np.array(sizes) * len(reader.header["signal_channels"]))
    for lengths in accounts:
        if lengths.sum() == layout.count:
            return lengths
    raise InputError(
        f"{path.name} is damaged: its sweeps add up to {accounts[0].sum():,} samples, not to the "
        f"{layout.count:,} that it declares. Open it in Clampfit and save a copy."
    )


def _filters_hz(header: dict[str, Any], content: bytes, reader: Any) -> list[float | None]:
    """The lowest low-pass corner stated for each channel, by the amplifier or the conditioner."""
    stated: list[list[float]] = []
    for adc in map(int, reader.header["signal_channels"]["id"]):
        if header["fFileVersionNumber"] >= 2:
            info = header["listADCInfo"][adc]
            telegraphed = info["fTelegraphFilter"] * (info["nTelegraphEnable"] == 1)
            stated.append([info["fSignalLowpassFilter"], telegraphed])
        else:  # neo leaves these two fields of ABF 1 unread; telegraphs came with version 1.6
            stated.append(list(struct.unpack_from("<f", content, 1178 + 4 * adc)))
            if header["fFileVersionNumber"] >= 1.6 and header["nTelegraphEnable"][adc] == 1:
                stated[-1] += struct.unpack_from("<f", content, 4640 + 4 * adc)
    return [min((hz for hz in hzs if 0 < hz < _FILTER_BYPASSED_HZ), default=None) for hzs in stated]


def _tags(path: Path) -> tuple[tuple[Tag, ...], tuple[str, ...]]:
    """The tags, or else a warning: the samples are of use without them."""
    import pyabf

    with suppress(Exception):
        abf = pyabf.ABF(str(path), loadData=False)
        return tuple(map(Tag, abf.tagTimesSec, abf.tagComments)), ()
    return (), (f"The tags of {path.name} could not be read.",)
