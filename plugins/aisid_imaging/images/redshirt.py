"""RedShirt's NeuroPlex (.da) and Turbo-SM (.tsm) movies, and the electrodes recorded with them."""

from __future__ import annotations

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Stack, flat, of_array, reading, truncated

_DA_HEADER, _DA_CHANNELS = 2560, 8  # 16-bit words; BNC inputs
_FITS_HEADER = 2880  # bytes


def _da(path: Path) -> tuple[Stack, Array]:
    """Time runs fastest: each pixel's trace, then each electrode's, and then any dark frame."""
    words = np.memmap(path, "<i2", "r")
    frames, columns, rows, interval_us, slower, ratio = map(
        int, words[[4, 384, 385, 388, 390, 391]]
    )
    frame_ms = interval_us / 1e3 * (max(1, slower) if interval_us >= 10_000 else 1)
    sizes = [_DA_HEADER, rows * columns * frames, _DA_CHANNELS * frames * max(1, ratio)]
    if min(frames, columns, rows) <= 0 or sum(sizes) > len(words):
        raise truncated(path, f"it has {len(words):,} words of the {sum(sizes):,} it declares")
    _, pixels, electrodes, rest = np.split(words, np.cumsum(sizes))
    stack = of_array(path, pixels.reshape(rows, columns, frames), "YXT", (None, None), frame_ms)
    return _less_the_dark(stack, rest), electrodes.reshape(_DA_CHANNELS, -1)


def _tsm(path: Path) -> Stack:
    with path.open("rb") as file:
        cards = re.findall(
            r"(\w+) *= *([-+.\deE]+)",
            re.sub("(.{80})", r"\1\n", file.read(_FITS_HEADER).decode("latin-1")),
        )
    about = {key: float(value) for key, value in cards if key.startswith(("NAXIS", "EXPOSURE"))}
    columns, rows, frames = (int(about[f"NAXIS{i}"]) for i in (1, 2, 3))
    planes = flat(path, _FITS_HEADER, "<i2", frames, (rows, columns))
    stack = Stack(path, [("T", frames)], (rows, columns), planes, frame_ms=1e3 * about["EXPOSURE"])
    return _less_the_dark(
        stack, np.fromfile(path, "<i2", offset=_FITS_HEADER + 2 * frames * rows * columns)
    )


def _less_the_dark(stack: Stack, after: Array) -> Stack:
    """Subtract the frame that was taken with the shutter closed, if one follows the movie."""
    if len(after) < (pixels := stack.plane[0] * stack.plane[1]):
        return stack
    dark = np.array(after[:pixels], np.float32).reshape(stack.plane)
    return replace(stack, planes=lambda numbers: stack.planes(numbers) - dark)


def electrodes(path: Path) -> aisid.Recording:
    """The BNC inputs of a movie, on its clock. Their gains are unknown, so they have no unit."""
    with reading(path):
        if path.suffix.lower() == ".da":
            stack, channels = _da(path)
        else:
            stack, beside = _tsm(path.with_suffix(".tsm")), path.with_suffix(".tbn")
            if not beside.exists():
                raise aisid.InputError(
                    f"{beside.name}, with the electrodes, is not beside {path.name}."
                )
            (negated,) = np.fromfile(beside, "<i2", 1)
            channels = np.fromfile(beside, "<f8", offset=4).reshape(abs(int(negated)), -1)
    rate_hz = 1e3 * channels.shape[1] / stack.numbers.size / (stack.frame_ms or 1)
    named = {f"BNC {i}": samples for i, samples in enumerate(channels, 1)}
    return aisid.Recording.from_arrays(named, units="", rate_hz=rate_hz, name=path.name)


def _open(path: Path, _files: ExitStack, _dataset: str | None) -> Stack:
    return _da(path)[0] if path.suffix.lower() == ".da" else _tsm(path)


OPENERS = {".da": _open, ".tsm": _open}
SUFFIXES = (*OPENERS, ".tbn")
