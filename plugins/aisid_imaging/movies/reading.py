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

_CHUNK_BYTES = 1 << 24
_FEWEST = 10  # frames: a spike and some baseline
_MOST_PIXELS = 1 << 28  # in a frame: over ten times the largest camera


@dataclass(frozen=True)
class Movie:
    path: Path
    shape: tuple[int, ...]  # frames, rows, columns
    read: Callable[[int, int], Array]  # the frames from a start to a stop
    pixel_um: float | None = None
    frame_ms: float | None = None
    in_memory: bool = False
    aspect: float = 1.0  # a pixel's height over its width

    def chunks(self) -> Iterator[Array]:
        n = max(1, _CHUNK_BYTES // (2 * math.prod(self.shape[1:])))
        for start in range(0, self.shape[0], n):
            yield self.read(start, min(start + n, self.shape[0]))

    def source(self) -> aisid.plugin.Source:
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
        stack = of_array(Path("array"), source, usual_axes(source.shape, axes and axes.upper()))
        yield replace(_movie(stack, channel), in_memory=True)
    else:
        with open_stack(source, axes=axes, **layout) as stack:
            yield _movie(stack, channel)


def _movie(stack: Stack, channel: int | None) -> Movie:
    """Take the frames of one channel. Time may run along any axis, or through pieces of a movie."""
    name, axes = stack.path.name, [axis for axis, size in stack.sizes if size > 1]
    numbers = stack.numbers.squeeze()
    while "C" in axes:
        if not 1 <= (channel or 0) <= (n := numbers.shape[axes.index("C")]):
            raise aisid.InputError(f"{name} has {n} channels. Choose one with --channel.")
        numbers = numbers.take((channel or 1) - 1, axes.index("C"))
        axes.remove("C")
    shape = " × ".join(map(str, (*numbers.shape, *stack.plane)))
    # ImageJ calls any plain stack Z. Only Z beside T is truly depth.
    if len(axes) > 1 and not (
        axes[0] == "T" and len(axes) == 2 and axes[1] in "TQI" and numbers.shape[1] >= _FEWEST
    ):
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
        stack.path,
        (len(frames), *stack.plane),
        lambda start, stop: stack.planes(frames[start:stop]),
        stack.pixel_um[0],
        stack.frame_ms,
        aspect=stack.aspect,
    )
