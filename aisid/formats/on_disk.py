"""Samples that stay on disk, so that memory does not grow with the recording."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.result import Array
from aisid.errors import InputError

_PAGE = 1 << 19  # frames: a few MB, which a network share also delivers at its full speed
_WITNESS = 256  # first frames, reread to detect a changed file: their noise is unique


class PagedFrames:
    """Frames of interleaved channels, read from a file one page at a time.

    No handle or memory map stays open, because on Windows either would lock the file.
    """

    def __init__(self, path: Path, offset: int, dtype: np.dtype[Any], shape: tuple[int, int]):
        self._path, self._offset, self.dtype, self.shape = path.absolute(), offset, dtype, shape
        self._witness = self._read(0, _WITNESS).tobytes()
        self.page = lru_cache(3)(self._page)

    def _page(self, index: int) -> Array:
        frames = self._read(index * _PAGE, _PAGE)
        if self._read(0, _WITNESS).tobytes() != self._witness:
            raise self._changed()
        return frames

    def _read(self, first: int, n: int) -> Array:
        length, width = self.shape
        count = min(n, length - first) * width
        at = self._offset + first * width * self.dtype.itemsize
        try:
            samples = np.fromfile(self._path, self.dtype, count, offset=at)
        except OSError as error:
            raise self._changed() from error
        if len(samples) < count:
            raise self._changed()
        return samples.reshape(-1, width)

    def _changed(self) -> InputError:
        return InputError(f"{self._path.name} was changed or moved while in use. Read it again.")

    def columns(self) -> list[Any]:
        return [_Column(self, i) for i in range(self.shape[1])]


class _Column:
    """One channel of `PagedFrames`, with only those parts of an array that a `Channel` uses."""

    def __init__(self, frames: PagedFrames, index: int) -> None:
        self._frames, self._index, self.dtype = frames, index, frames.dtype

    def __len__(self) -> int:
        return self._frames.shape[0]

    def __getitem__(self, span: slice) -> Array:
        start, stop, step = span.indices(len(self))
        samples, done = np.empty(len(range(start, stop, step)), self.dtype), 0
        while done < len(samples):
            page, first = divmod(start + done * step, _PAGE)
            part = self._frames.page(page)[first : stop - page * _PAGE : step, self._index]
            samples[done : done + len(part)] = part
            done += len(part)
        return samples
