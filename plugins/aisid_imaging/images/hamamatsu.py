"""Hamamatsu's .dcimg movies.

The layout is the one that the dcimg package documents. That package fails with numpy 2.4.
The camera writes a counter over four pixels of each frame, and keeps their values elsewhere.
"""

from __future__ import annotations

import struct
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Stack, truncated, unpacked

_TRAILER_BYTES = 32  # after each frame of the newer layout: its number, time and four pixels
_COUNTER_ROW = 1023  # of the sensor, in the newer layout


class _Records(NamedTuple):
    """Where something lies that each frame has."""

    start: int
    step: int

    def read(self, file: IO[bytes], numbers: Array, n_bytes: int) -> Array:
        records = np.empty((len(numbers), n_bytes), np.uint8)
        for record, number in zip(records, numbers.tolist(), strict=True):
            file.seek(self.start + number * self.step)
            record[:] = np.frombuffer(file.read(n_bytes), np.uint8)
        return records


class _Layout(NamedTuple):
    shape: tuple[int, int, int]  # frames, rows, columns
    pixel_bytes: int
    row_bytes: int
    frames: _Records
    stamps: _Records  # whole seconds, and µs
    covered: _Records  # the four pixels under the counter
    counter_row: int  # which may lie outside the frame


def stack(path: Path, files: ExitStack, _dataset: str | None) -> Stack:
    file = files.enter_context(path.open("rb"))
    mark, version, session = unpacked(file, 0, "<8sI28xI")
    read_layout = {0x7: _older_layout, 0x1000000: _newer_layout}.get(version)
    if not mark.startswith(b"DCIMG") or read_layout is None:
        raise aisid.InputError(
            f"{path.name} is not a version of DCIMG that aisid reads. Open it in Hamamatsu's "
            "program, and save it as a TIFF."
        )
    try:
        layout = read_layout(file, session)
    except struct.error as error:
        raise truncated(path, "its description of the frames is missing") from error
    n_frames, rows, columns = layout.shape
    if layout.frames.start + n_frames * layout.frames.step > path.stat().st_size:
        raise truncated(path, f"it is too small for {n_frames:,} frames")
    dtype = f"<u{layout.pixel_bytes}"

    def planes(numbers: Array) -> Array:
        padded = layout.frames.read(file, numbers, rows * layout.row_bytes).view(dtype)
        frames = padded.reshape(len(numbers), rows, -1)[..., :columns]
        if 0 <= layout.counter_row < rows:
            covered = layout.covered.read(file, numbers, 4 * layout.pixel_bytes)
            frames[:, layout.counter_row, :4] = covered.view(dtype)
        return frames

    def stamps_ms(numbers: Array) -> Array:
        seconds, us = layout.stamps.read(file, numbers, 8).view("<u4").astype(np.int64).T
        return (seconds - seconds[0]) * 1e3 + (us - us[0]) / 1e3

    sizes = [("T", n_frames)]
    return Stack(path=path, sizes=sizes, plane=(rows, columns), planes=planes, stamps_ms=stamps_ms)


def _older_layout(file: IO[bytes], session: int) -> _Layout:
    """The stamps and the covered pixels follow the last frame."""
    n_frames, pixel_bytes, columns, row_bytes, rows = unpacked(file, session, "<32xII4xIII")
    to_frames, to_footer = unpacked(file, session, "<68xIQ")
    footer = session + to_footer
    to_places, footer_bytes = unpacked(file, footer, "<8xQ24xI")
    to_covered, counter_byte = unpacked(file, footer + to_places, "<88xQ4xI")
    counter_row = -1
    if footer_bytes == to_covered + 4 * pixel_bytes * n_frames:
        counter_row = counter_byte // row_bytes
    return _Layout(
        shape=(n_frames, rows, columns),
        pixel_bytes=pixel_bytes,
        row_bytes=row_bytes,
        frames=_Records(session + to_frames, rows * row_bytes),
        stamps=_Records(footer + 272 + 4 * n_frames, 8),  # after the frames' numbers
        covered=_Records(footer + to_covered, 4 * pixel_bytes),
        counter_row=counter_row,
    )


def _newer_layout(file: IO[bytes], session: int) -> _Layout:
    n_frames, pixel_bytes, columns, rows, row_bytes = unpacked(file, session, "<60xII4xIII")
    (to_frames,) = unpacked(file, session, "<96xQ")
    top, unbinned_rows = unpacked(file, session, "<716xHH")
    step = rows * row_bytes + _TRAILER_BYTES
    trailer = session + to_frames + rows * row_bytes
    return _Layout(
        shape=(n_frames, rows, columns),
        pixel_bytes=pixel_bytes,
        row_bytes=row_bytes,
        frames=_Records(session + to_frames, step),
        stamps=_Records(trailer + 4, step),
        covered=_Records(trailer + 12, step),
        counter_row=(_COUNTER_ROW - top) // max(1, unbinned_rows // rows),
    )
