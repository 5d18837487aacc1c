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
from aisid_imaging.images.opening import frames_in, open_stack
from aisid_imaging.images.stack import Stack, of_array, usual_axes
from aisid_imaging.provenance import ARRAY

_CHUNK_BYTES = 1 << 24  # read at once, which keeps memory small however long the movie
_FEWEST = 10  # frames: a spike and some baseline
_MOST_PIXELS = 1 << 28  # in a frame: over ten times the largest camera
_GAP = 1.75  # usual steps: more than rounded stamps give, and less than a lost frame does
_STEADY = 0.1  # the SD of the steps over their mean, below which they are a camera's own clock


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
    row_us: float | None = None  # that a scanning beam takes from one row to the next
    column_us: float | None = None  # and from one pixel of a row to the next
    dataset: str | None = None  # which of its file's movies it is, if the user chose one
    other_files: tuple[Path, ...] = ()  # that were read besides `path`, and that `source` omits

    @property
    def label(self) -> str:
        """A name that tells it from the other movies of its file."""
        if self.dataset is None:
            return self.path.stem
        return f"{self.path.stem} {self.dataset.strip('/')}"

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
            yield replace(_movie(stack, channel), dataset=layout.get("dataset"))


def _movie(stack: Stack, channel: int | None) -> Movie:
    """Take the frames of one channel. Time may run along any axis, or through pieces of a movie."""
    name = stack.path.name
    axes, numbers = _one_channel(stack, channel)
    shape = " × ".join(map(str, (*numbers.shape, *stack.plane)))
    if not _is_time_alone(axes, numbers.shape):
        raise aisid.InputError(
            f"{name} has the shape {shape}, which has more axes than time, rows and columns. Save "
            "one plane, or name the axes with --axes, as in TCYX."
        )
    if numbers.size == 1 and min(stack.plane) > 1:
        raise aisid.InputError(
            f"{name} is one picture of {shape}, which is not a movie. If it is a line scan, give "
            "--axes TX where each row is one time point, or --axes XT where each column is."
        )
    if numbers.size < _FEWEST or math.prod(stack.plane) > _MOST_PIXELS:
        raise aisid.InputError(
            f"{name} has the shape {shape}, which is not that of a movie: many frames × rows × "
            "columns. It is too short, or its axes need naming with --axes."
        )
    frames = numbers.ravel()
    stamps_ms = _usable(stack.stamps_ms(frames))
    return Movie(
        path=stack.path,
        shape=(len(frames), *stack.plane),
        read=lambda start, stop: stack.planes(frames[start:stop]),
        pixel_um=stack.scales.pixel_width_um,
        frame_ms=stack.scales.frame_ms or _interval_ms(stamps_ms),
        aspect=stack.scales.aspect,
        stamps_ms=stamps_ms,
        row_us=stack.scales.row_us,
        column_us=stack.scales.column_us,
        other_files=stack.other_files,
    )


def _usable(stamps_ms: Array | None) -> Array | None:
    """Stamps are no clock if some are missing, if all are the same, or if they start again."""
    if stamps_ms is None or not np.isfinite(stamps_ms).all():
        return None
    if stamps_ms[-1] == stamps_ms[0] or (np.diff(stamps_ms) < 0).any():
        return None
    return stamps_ms


def _interval_ms(stamps_ms: Array | None) -> float | None:
    """The mean step between stamps, without the gaps of lost frames or between trials.

    Stamps that come in uneven bursts tell when frames reached the computer, and give no interval.
    """
    if stamps_ms is None:
        return None
    steps = np.diff(stamps_ms)
    usual = steps[steps <= _GAP * np.median(steps)]
    if usual.sum() > steps.sum() / 2 or usual.std() < _STEADY * usual.mean():
        return float(usual.mean())
    return None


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
    if set(axes) == {"T"}:
        return True
    return len(axes) == 2 and axes[0] == "T" and axes[1] in "QI" and sizes[1] >= _FEWEST
