"""Axon Binary Files, versions 1 and 2.

neo gives the header, the channels and the layout of the samples. We read the samples from where it
says they lie, since its own calls keep a handle open for each sweep. pyabf gives the tags, whose
times neo gets wrong.
"""

from __future__ import annotations

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Channel, Recording, Tag
from aisid.data.result import Array, Source
from aisid.errors import InputError, UnfinishedError
from aisid.formats.abf_header import Header, parse
from aisid.formats.on_disk import PagedFrames
from aisid.formats.through_neo import channels_of

_IN_MEMORY = 64 << 20  # bytes; the samples of a larger file stay on disk
_MODES = {
    1: "variable-length events",
    2: "fixed-length events",
    3: "gap-free",
    4: "high-speed oscilloscope",
    5: "episodic",
}
_GAP_FREE = 3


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
    size = path.stat().st_size
    header, reader = parse(path, size)
    layout = reader.get_analogsignal_buffer_description(0, 0, "0")
    at, dtype, width = layout["file_offset"], np.dtype(layout["dtype"]), layout["shape"][1]
    shape = (header.n_samples // width, width)
    if size > _IN_MEMORY:
        columns, source = PagedFrames(path, at, dtype, shape).columns(), Source.of(path)
    else:
        content = np.fromfile(path, np.uint8, size).data
        columns = list(np.ndarray(shape, dtype, content, at).T)
        source = Source(str(path.absolute()), hashlib.sha256(content).hexdigest())
    lengths = _sweep_lengths(path, header, reader, width)
    timed = reader.segment_count(0) == len(lengths)
    return Recording(
        _channels(header, reader, columns),
        float(reader.get_signal_sampling_rate(0)),
        np.cumsum(np.r_[0, lengths]),
        source,
        f"ABF {header.version:.3g}, {_MODES[header.mode]}",
        np.array([reader.segment_t_start(0, i) for i in range(len(lengths))]) if timed else None,
        *(_tags(path) if header.n_tags else ()),
    )


def _channels(header: Header, reader: Any, columns: list[Array]) -> tuple[Channel, ...]:
    listed = reader.header["signal_channels"]
    adcs = listed["id"].astype(int)
    if header.gains and columns[0].dtype.kind == "i":  # floats are stored in their unit
        listed["gain"] = np.take(header.gains, adcs)
    return tuple(
        replace(channel, lowpass_hz=header.lowpass_hz[adc])
        for channel, adc in zip(channels_of(reader, columns), adcs, strict=True)
    )


def _sweep_lengths(path: Path, header: Header, reader: Any, n_channels: int) -> Array:
    """Return the length of each sweep, in samples of one channel.

    The file gives the lengths in several ways; the first that adds up to its samples is used.
    """
    even = header.mode != _GAP_FREE and header.n_sweeps * header.per_sweep == header.n_samples
    if header.synch_entries <= 0 and even:  # as in ABF 1.3, whose sweeps neo joins into one
        return np.full(header.n_sweeps, header.per_sweep // n_channels)
    lengths = np.array([reader.get_signal_size(0, i, 0) for i in range(reader.segment_count(0))])
    if lengths.sum() == header.n_samples // n_channels:
        return lengths
    # neo takes the lengths of variable-length events for times, but some files count samples.
    listed = np.fromfile(path, "<u4", 2 * header.synch_entries, offset=header.synch_at)[1::2]
    if listed.sum() == header.n_samples:
        return listed.astype(int) // n_channels
    raise InputError(
        f"{path.name} is damaged: its sweeps add up to {listed.sum():,} samples, not to the "
        f"{header.n_samples:,} that it declares. Open it in Clampfit and save a copy."
    )


def _tags(path: Path) -> tuple[tuple[Tag, ...], tuple[str, ...]]:
    """Return the file's tags and any warnings. Unreadable tags only give a warning.

    The samples are still of use without the tags.
    """
    import pyabf

    with suppress(Exception):
        abf = pyabf.ABF(str(path), loadData=False)
        return tuple(map(Tag, abf.tagTimesSec, abf.tagComments)), ()
    return (), (f"The tags of {path.name} could not be read.",)
