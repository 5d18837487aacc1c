"""Axon Binary Files, versions 1 and 2."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyabf

from aisid.errors import InputError, UnfinishedError
from aisid.io.abf_header import Header, read_header, truncated
from aisid.io.paged import PagedFrames
from aisid.model.recording import Channel, Recording, Tag
from aisid.model.result import Array, Source

_IN_MEMORY = 64 << 20  # bytes; the samples of a larger file stay on disk
_MODES = {
    1: "variable-length events",
    2: "fixed-length events",
    3: "gap-free",
    4: "high-speed oscilloscope",
    5: "episodic",
}
_VARIABLE_LENGTH, _GAP_FREE = 1, 3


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
    header = read_header(path, size)
    _check_whole(path, header, size)
    shape = (header.n_samples // len(header.inputs), len(header.inputs))
    if size > _IN_MEMORY:
        columns = PagedFrames(path, header.data_at, header.dtype, shape).columns()
        source = Source.of(path)
    else:
        content = np.fromfile(path, np.uint8, size).data
        columns = list(np.ndarray(shape, header.dtype, content, header.data_at).T)
        source = Source(str(path.absolute()), hashlib.sha256(content).hexdigest())
    lengths, starts_s = _sweeps(path, header)
    tags, warnings = _tags(path) if header.n_tags else ((), ())
    return Recording(
        tuple(
            Channel.of(
                i.name, column, i.unit, gain=i.gain, offset=i.offset, lowpass_hz=i.lowpass_hz
            )
            for i, column in zip(header.inputs, columns, strict=True)
        ),
        header.rate_hz,
        np.cumsum(np.r_[0, lengths // shape[1]]),
        source,
        f"ABF {header.version:.3g}, {_MODES[header.mode]}",
        starts_s,
        tags,
        warnings,
    )


def _check_whole(path: Path, header: Header, size: int) -> None:
    if header.n_samples == 0:
        raise UnfinishedError(
            f"{path.name} is unfinished: its header counts no samples, as it does until Clampex "
            "closes the file. Wait for the recording to end, or record it again."
        )
    needed = header.data_at + header.n_samples * header.dtype.itemsize
    if header.synch_entries:
        needed = max(needed, header.synch_at + 8 * header.synch_entries)
    if needed > size:
        raise truncated(path, f"it has {size:,} bytes of the {needed:,} that it declares")


def _sweeps(path: Path, header: Header) -> tuple[Array, Array | None]:
    """Their lengths, by the first account that adds up to the file's samples, and their starts."""
    if header.synch_entries <= 0:  # as in ABF 1.3
        if header.mode != _GAP_FREE and header.n_sweeps * header.per_sweep == header.n_samples:
            return np.full(header.n_sweeps, header.per_sweep), None
        return np.array([header.n_samples]), np.zeros(1)
    synch = np.fromfile(path, "<u4", 2 * header.synch_entries, offset=header.synch_at)
    starts, listed = synch.astype(np.int64).reshape(-1, 2).T
    accounts, unit_us = [listed], header.synch_unit_us
    if header.mode == _VARIABLE_LENGTH and unit_us:  # these may be times, not counts
        accounts.append((listed / unit_us).astype(np.int64))
    for lengths in accounts:
        if lengths.sum() == header.n_samples:
            return lengths, starts * (unit_us / 1e6 or 1 / header.rate_hz)
    raise InputError(
        f"{path.name} is damaged: its sweeps add up to {listed.sum():,} samples, not to the "
        f"{header.n_samples:,} that it declares. Open it in Clampfit and save a copy."
    )


def _tags(path: Path) -> tuple[tuple[Tag, ...], tuple[str, ...]]:
    """The tags, or else a warning: the samples are of use without them."""
    with suppress(Exception):
        abf = pyabf.ABF(str(path), loadData=False)
        return tuple(map(Tag, abf.tagTimesSec, abf.tagComments)), ()
    return (), (f"The tags of {path.name} could not be read.",)
