"""Movies, read a few frames at a time."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.opening import frames_in, open_stack, usual_axes
from aisid_imaging.images.stack import Stack, of_array
from aisid_imaging.provenance import ARRAY

_CHUNK_BYTES = 1 << 24  # read at once, which keeps memory small however long the movie
_FEWEST = 10  # frames: a spike and some baseline
_MOST_PIXELS = 1 << 28  # in a frame: over ten times the largest camera


@dataclass(frozen=True)
class Movie:
    """The frames of one channel, with the scales that their file states."""

    path: Path
    shape: tuple[int, ...]  # frames, rows, columns
    read: Callable[[int, int], Array]  # the frames from a start to a stop
    pixel_um: float | None = None
    frame_ms: float | None = None
    in_memory: bool = False
    aspect: float = 1.0  # a pixel's height over its width
    stamps_ms: Array | None = None  # when each frame was taken, where the file records that

    def chunks(self) -> Iterator[Array]:
        n = max(1, _CHUNK_BYTES // (2 * math.prod(self.shape[1:])))
        for start in range(0, self.shape[0], n):
            yield self.read(start, min(start + n, self.shape[0]))

    def source(self) -> aisid.plugin.Source:
        """Hash the array, the file, or the folder of frames."""
        if self.in_memory:
            digest = hashlib.sha256()
            for frames in self.chunks():
                digest.update(frames.tobytes())
            return aisid.plugin.Source(self.path.name, digest.hexdigest())
        if self.path.is_file():
            return aisid.plugin.Source.of(self.path)
        digests = "".join(aisid.plugin.Source.of(file).sha256 for file in frames_in(self.path))
        return aisid.plugin.Source(
            str(self.path.absolute()), hashlib.sha256(digests.encode()).hexdigest()
        )


@contextmanager
def open_movie(
    source: Path | Array, channel: int | None = None, axes: str | None = None, **layout: str | None
) -> Iterator[Movie]:
    """`layout` is the `shape` or the `dataset` of a file that needs one."""
    if isinstance(source, np.ndarray):
        stack = of_array(Path(ARRAY), source, usual_axes(source.shape, axes))
        yield replace(_movie(stack, channel), in_memory=True)
    else:
        with open_stack(source, axes=axes, **layout) as stack:
            yield _movie(stack, channel)


def _movie(stack: Stack, channel: int | None) -> Movie:
    """Take the frames of one channel. Time may run along any axis, or through pieces of a movie."""
    name = stack.path.name
    axes, numbers = _one_channel(stack, channel)
    shape = " × ".join(map(str, (*numbers.shape, *stack.plane)))
    if not _is_time_alone(axes, numbers.shape):
        raise aisid.InputError(
            f"{name} has the shape {shape}, with more than time beside its rows and columns. Save "
            "one plane, or name the axes with --axes, as in TCYX."
        )
    if numbers.size < _FEWEST or math.prod(stack.plane) > _MOST_PIXELS:
        raise aisid.InputError(
            f"{name} has the shape {shape}, which is not that of a movie: many frames × rows × "
            "columns. It is too short, or its axes need naming with --axes."
        )
    frames = numbers.ravel()
    return Movie(
        path=stack.path,
        shape=(len(frames), *stack.plane),
        read=lambda start, stop: stack.planes(frames[start:stop]),
        pixel_um=stack.scales.pixel_width_um,
        frame_ms=stack.scales.frame_ms,
        aspect=stack.scales.aspect,
    )


def _one_channel(stack: Stack, channel: int | None) -> tuple[list[str], Array]:
    """Return the axes that remain once a channel is chosen, and the numbers of its planes."""
    axes = [axis for axis, size in stack.sizes if size > 1]
    numbers = stack.numbers.squeeze()
    while "C" in axes:
        n_channels = numbers.shape[axes.index("C")]
        if channel is None or not 1 <= channel <= n_channels:
            raise aisid.InputError(
                f"{stack.path.name} has {n_channels} channels. Choose one with --channel."
            )
        numbers = numbers.take(channel - 1, axes.index("C"))
        axes.remove("C")
    return axes, numbers


def _is_time_alone(axes: list[str], sizes: tuple[int, ...]) -> bool:
    """Whether the axes are those of one movie, or of several trials in a row.

    ImageJ calls any plain stack Z. Only Z beside T is truly depth.
    """
    if len(axes) <= 1:
        return True
    return len(axes) == 2 and axes[0] == "T" and axes[1] in "TQI" and sizes[1] >= _FEWEST
