"""Samples that stay on disk, so that memory does not grow with the recording."""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterator
from functools import cached_property, lru_cache
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import IO, Any

import numpy as np

from aisid.data.result import Array
from aisid.errors import InputError

IN_MEMORY = 64 << 20  # bytes; the samples of a larger file stay on disk
_PAGE = 1 << 19  # samples: about a MB, which a network share also delivers at its full speed
_FEW_CHANNELS = 16  # all that a patch-clamp digitiser has
_COPIED_AT_ONCE = 8 << 20  # samples, so that each electrode's share is still a long write
_STRIP = 256  # frames that are transposed at once
_WITNESS = 256  # first frames, reread to detect a changed file: their noise is unique


class PagedFrames:
    """Frames of interleaved channels, read from a file one page at a time.

    No handle or memory map stays open, because on Windows either would lock the file.
    """

    _any_start = True  # whether a read costs the same wherever it starts

    def __init__(self, path: Path, offset: int, dtype: np.dtype[Any], shape: tuple[int, int]):
        """The frames start `offset` bytes into the file, and `shape` is frames × channels."""
        self._path = path.absolute()
        self._offset = offset
        self.dtype = dtype
        self.shape = shape
        self.per_page = max(1, _PAGE // shape[1])
        self._witness = self._read(0, _WITNESS).tobytes()
        self._recent = lru_cache(maxsize=3)(self._checked)

    @cached_property
    def by_channel(self) -> IO[bytes]:
        """A temporary copy with one channel after another, made in one pass over the file.

        Reading one electrode of an array would otherwise read them all.
        """
        copy = TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, copy.close)
        n_frames, n_channels = self.shape
        pages_at_once = max(1, _COPIED_AT_ONCE // (self.per_page * n_channels))
        frames_at_once = pages_at_once * self.per_page
        try:
            for first in range(0, n_frames, frames_at_once):
                for channel, samples in enumerate(_transposed(self._read(first, frames_at_once))):
                    copy.seek((channel * n_frames + first) * self.dtype.itemsize)
                    copy.write(samples)
        except OSError as error:
            raise InputError(
                f"{self._path.name} needs as much room in {gettempdir()} as its samples take "
                f"({error.strerror}). Free some disk space there."
            ) from error
        return copy

    def pieces(self, start: int, stop: int) -> Iterator[Array]:
        """The frames from `start` to `stop`, in one piece or more."""
        if self._any_start and self.per_page // 4 <= stop - start <= 4 * self.per_page:
            yield self._recent(start, stop - start)  # worth its own read, and needs no joining
            return
        for first in range(start - start % self.per_page, stop, self.per_page):
            yield self._recent(first, self.per_page)[max(0, start - first) : stop - first]

    def _checked(self, first: int, n: int) -> Array:
        """Read `n` frames, and make sure that the file is still the one that was opened."""
        frames = self._read(first, n)
        if self._read(0, _WITNESS).tobytes() != self._witness:
            raise self._changed()
        frames.flags.writeable = False  # its readers share it
        return frames

    def _read(self, first: int, n: int) -> Array:
        n = min(n, self.shape[0] - first)
        try:
            samples = self._samples(first, n)
        except (OSError, KeyError) as error:
            raise self._changed() from error
        if samples.size < n * self.shape[1]:
            raise self._changed()
        if self.dtype.kind == "f" and not np.isfinite(samples).all():
            raise InputError(
                f"{self._path.name} has values that are not numbers (NaN), and is too large to be "
                "read around them. Export it again without gaps."
            )
        return samples.reshape(n, -1)

    def _samples(self, first: int, n: int) -> Array:
        at = self._offset + first * self.shape[1] * self.dtype.itemsize
        samples = np.empty(n * self.shape[1], self.dtype)
        with self._path.open("rb") as file:  # a third of the overhead of `np.fromfile`
            file.seek(at)
            return samples[: file.readinto(samples.data) // self.dtype.itemsize]

    def _changed(self) -> InputError:
        return InputError(f"{self._path.name} was changed or moved while in use. Read it again.")

    def columns(self, start: int = 0, stop: int | None = None) -> list[Any]:
        """A stand-in for the array of each channel, over the frames from `start` to `stop`."""
        frames = range(self.shape[0])[start:stop]
        return [_Column(self, i, frames) for i in range(self.shape[1])]


def _transposed(frames: Array) -> Array:
    """Transpose in strips that fit the processor's cache, which is several times faster."""
    turned = np.empty(frames.shape[::-1], frames.dtype)
    for first in range(0, len(frames), _STRIP):
        turned[:, first : first + _STRIP] = frames[first : first + _STRIP].T
    return turned


class PagedDataset(PagedFrames):
    """The same for an HDF5 dataset of frames × channels, which may be compressed."""

    _any_start = False

    def __init__(self, path: Path, dataset: Any) -> None:
        self._name = dataset.name
        holder = Path(dataset.file.filename or path)  # a dataset may be linked from another file
        super().__init__(holder, offset=0, dtype=dataset.dtype, shape=dataset.shape)
        if dataset.chunks:  # whole chunks, so that none is unpacked twice
            per_chunk = dataset.chunks[0]
            self.per_page = math.ceil(self.per_page / per_chunk) * per_chunk

    def _samples(self, first: int, n: int) -> Array:
        import h5py

        with h5py.File(self._path, "r") as file:
            return file[self._name][first : first + n]


class _Column:
    """One channel of `PagedFrames`, with only those parts of an array that a `Channel` uses."""

    def __init__(self, frames: PagedFrames, index: int, span: range) -> None:
        self._frames = frames
        self._index = index
        self._span = span
        self.dtype = frames.dtype

    def __len__(self) -> int:
        return len(self._span)

    def __getitem__(self, span: slice) -> Array:
        wanted = self._span[span]
        if self._frames.shape[1] > _FEW_CHANNELS:
            return self._from_the_copy(wanted)
        return self._from_the_pages(wanted)

    def _from_the_pages(self, wanted: range) -> Array:
        samples = np.empty(len(wanted), self.dtype)
        if not wanted:
            return samples
        n_filled = 0
        n_passed = 0  # frames, which tell where in the next piece the step falls
        for piece in self._frames.pieces(wanted.start, wanted.stop):
            part = piece[-n_passed % wanted.step :: wanted.step, self._index]
            if len(part) == len(samples):
                return part
            samples[n_filled : n_filled + len(part)] = part
            n_filled += len(part)
            n_passed += len(piece)
        return samples

    def _from_the_copy(self, wanted: range) -> Array:
        copy = self._frames.by_channel
        size = self.dtype.itemsize
        copy.seek((self._index * self._frames.shape[0] + wanted.start) * size)
        content = copy.read(max(0, wanted.stop - wanted.start) * size)
        return np.frombuffer(content, self.dtype)[:: wanted.step]
