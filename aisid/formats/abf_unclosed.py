"""An ABF that was never closed, whose header still counts no samples: its length tells how many."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from aisid.errors import UnfinishedError
from aisid.formats.abf_header import Header, Mode, Section

_PIECE = 1 << 16  # bytes that are read at a time, in search of the last sample


def counts_no_samples(path: Path) -> bool:
    """Tell from its first bytes whether a file is an ABF whose writer has not closed it."""
    data_count_at = Section.DATA.listed_at + 8
    try:
        with path.open("rb") as file:
            start = file.read(data_count_at + 8)
        if start[:4] == b"ABF ":
            return struct.unpack_from("<i", start, 10) == (0,)
        return start[:4] == b"ABF2" and struct.unpack_from("<q", start, data_count_at) == (0,)
    except (OSError, struct.error):  # Reading the file will say what is wrong with it.
        return False


def counted(header: Header, path: Path, size: int, *, offset: int, frame: np.dtype) -> Header:
    """Fill in the counts of a header from the whole sweeps that lie between `offset` and `size`.

    A `frame` is one sample of each channel.
    """
    (n_channels,) = frame.shape
    if obstacle := _obstacle(header, n_channels):
        raise _unfinished(path, obstacle)
    later_parts = [at for at in (header.synch_at, header.tags_at) if at > header.data_at]
    n_bytes = _end_of_samples(path, offset, min([size, *later_parts])) - offset
    # The last frame may itself end in zeros, so it counts if the file has room for all of it.
    n_frames = min(-(-n_bytes // frame.itemsize), (size - offset) // frame.itemsize)
    per_sweep = header.per_sweep
    if header.mode == Mode.GAP_FREE:
        per_sweep = n_frames * n_channels
    if not 0 < per_sweep <= n_frames * n_channels:
        raise _unfinished(path, "it holds no whole sweep")
    n_sweeps = n_frames * n_channels // per_sweep
    return header._replace(
        n_samples=n_sweeps * per_sweep,
        n_sweeps=n_sweeps,
        per_sweep=per_sweep,
        synch_entries=0,
        # Sweeps that wait for a trigger keep to no interval, whatever the protocol holds.
        sweep_interval_s=header.sweep_interval_s if header.mode == Mode.EPISODIC else 0.0,
        is_unclosed=True,
    )


def _obstacle(header: Header, n_channels: int) -> str | None:
    """Why the length of a file with this header would not tell what it holds."""
    if header.data_at <= 0:
        return "it does not say where the samples start"
    if header.mode == Mode.GAP_FREE:
        return None
    if header.mode == Mode.VARIABLE_LENGTH:
        return "the lengths of its events are not written yet"
    if header.n_sweeps:
        return "its count of sweeps is not zero, which contradicts that"
    if header.per_sweep <= 0 or header.per_sweep % n_channels:
        return "it does not say how long a sweep is"
    return None


def _end_of_samples(path: Path, start: int, stop: int) -> int:
    """Leave out space that was set aside but never written. Its zeros would read as 0 mV."""
    with path.open("rb") as file:
        while stop > start:
            piece_at = file.seek(max(start, stop - _PIECE))
            if written := file.read(stop - piece_at).rstrip(b"\0"):
                return piece_at + len(written)
            stop = piece_at
    return start


def _unfinished(path: Path, obstacle: str) -> UnfinishedError:
    return UnfinishedError(
        f"{path.name} is unfinished: its header counts no samples, as it does until Clampex closes "
        f"the file, and {obstacle}. Wait for the recording to end, or record it again."
    )


def unclosed_warning(path: Path, duration_s: float) -> str:
    return (
        f"{path.name} was never closed, as after a crash, so it is read from its length: "
        f"{duration_s:.1f} s of samples. Any tags are lost, and the times of its sweeps are only "
        "estimates. If it is still being recorded, read it again afterwards."
    )
