"""RedShirt's NeuroPlex (.da) and Turbo-SM (.tsm) movies, and the electrodes recorded with them."""

from __future__ import annotations

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Scales, Stack, flat, of_array, reading, truncated

_DA_HEADER = 2560  # 16-bit words
_DA_CHANNELS = 8  # BNC inputs
_FITS_HEADER = 2880  # bytes


def _da(path: Path) -> tuple[Stack, Array]:
    """Time runs fastest: each pixel's trace, then each electrode's, and then any dark frame."""
    words = np.memmap(path, "<i2", "r")
    frames = int(words[4])
    columns = int(words[384])
    rows = int(words[385])
    interval_us = int(words[388])
    slowdown = int(words[390])
    samples_per_frame = max(1, int(words[391]))
    frame_ms = interval_us / 1e3
    if interval_us >= 10_000:  # a longer interval does not fit in one word, and has a factor
        frame_ms *= max(1, slowdown)
    sizes = [_DA_HEADER, rows * columns * frames, _DA_CHANNELS * frames * samples_per_frame]
    if min(frames, columns, rows) <= 0 or sum(sizes) > len(words):
        raise truncated(
            path, f"it has {len(words):,} of the {sum(sizes):,} values that its header declares"
        )
    _, pixels, electrodes, rest = np.split(words, np.cumsum(sizes))
    movie = pixels.reshape(rows, columns, frames)
    stack = of_array(path, movie, "YXT", scales=Scales(frame_ms=frame_ms))
    return _less_the_dark(stack, rest), electrodes.reshape(_DA_CHANNELS, -1)


def _tsm(path: Path) -> Stack:
    """A header of FITS cards, 80 characters each, then the frames, and then any dark frame."""
    with path.open("rb") as file:
        header = file.read(_FITS_HEADER).decode("latin-1")
    cards = re.findall(r"(\w+) *= *([-+.\deE]+)", re.sub("(.{80})", r"\1\n", header))
    about = {key: float(value) for key, value in cards if key.startswith(("NAXIS", "EXPOSURE"))}
    columns, rows, frames = (int(about[f"NAXIS{i}"]) for i in (1, 2, 3))
    stack = Stack(
        path=path,
        sizes=[("T", frames)],
        plane=(rows, columns),
        planes=flat(path, offset=_FITS_HEADER, dtype="<i2", n=frames, plane=(rows, columns)),
        scales=Scales(frame_ms=1e3 * about["EXPOSURE"]),
    )
    after = np.fromfile(path, "<i2", offset=_FITS_HEADER + 2 * frames * rows * columns)
    return _less_the_dark(stack, after)


def _less_the_dark(stack: Stack, after: Array) -> Stack:
    """Subtract the frame that was taken with the shutter closed, if one follows the movie."""
    n_pixels = stack.plane[0] * stack.plane[1]
    if len(after) < n_pixels:
        return stack
    dark = np.array(after[:n_pixels], np.float32).reshape(stack.plane)
    return replace(stack, planes=lambda numbers: stack.planes(numbers) - dark)


def electrodes(path: Path) -> aisid.Recording:
    """The BNC inputs of a movie, on its clock. Their gains are unknown, so they have no unit."""
    with reading(path):
        if path.suffix.lower() == ".da":
            stack, channels = _da(path)
        else:
            stack = _tsm(path.with_suffix(".tsm"))
            channels = _tbn(path)
    rate_hz = 1e3 * channels.shape[1] / stack.numbers.size / (stack.scales.frame_ms or 1)
    named = {f"BNC {i}": samples for i, samples in enumerate(channels, 1)}
    return aisid.Recording.from_arrays(named, units="", rate_hz=rate_hz, name=path.name)


def _tbn(movie: Path) -> Array:
    """Read the electrodes of a .tsm movie from the file beside it."""
    beside = movie.with_suffix(".tbn")
    if not beside.exists():
        raise aisid.InputError(
            f"{beside.name}, which holds the electrodes' signals, is not beside {movie.name}. Copy "
            "it into the same folder."
        )
    (negated_count,) = np.fromfile(beside, "<i2", 1)
    return np.fromfile(beside, "<f8", offset=4).reshape(abs(int(negated_count)), -1)


def _open(path: Path, _files: ExitStack, _dataset: str | None) -> Stack:
    if path.suffix.lower() == ".tsm":
        return _tsm(path)
    stack, _electrodes = _da(path)
    return stack


OPENERS = {".da": _open, ".tsm": _open}
SUFFIXES = (*OPENERS, ".tbn")
