"""Stacks that are made of others: movies in a row, one position, and lines as frames."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.stack import Scales, Stack


def in_a_row(paths: Iterable[Path], open_file: Callable[[Path], Stack]) -> Stack:
    """Join the movies in some files. A file that an earlier one has brought along counts once."""
    stacks = []
    seen: set[Path] = set()
    for path in paths:
        if path.resolve() not in seen:
            stacks.append(open_file(path))
            seen.update(file.resolve() for file in stacks[-1].files)
    if len({stack.position for stack in stacks} - {None}) > 1:
        return _as_positions(stacks)
    return joined(stacks)


def _as_positions(stacks: Sequence[Stack]) -> Stack:
    first = stacks[0]
    for stack in stacks:
        if stack.sizes != first.sizes:
            raise aisid.InputError(
                f"{stack.path.name} differs in shape from {first.path.name}. Files that are read "
                "together must have the same size and axes."
            )
    return replace(joined(stacks), sizes=[("P", len(stacks)), *first.sizes], position=None)


def one_along(stack: Stack, axis: str, index: int) -> Stack:
    """The part of a stack at one index of an axis."""
    place = [letter for letter, _ in stack.sizes].index(axis)
    kept = stack.numbers.take(index, place).ravel()
    return replace(
        stack,
        sizes=[*stack.sizes[:place], *stack.sizes[place + 1 :]],
        planes=lambda numbers: stack.planes(kept[numbers]),
        stamps_ms=lambda numbers: stack.stamps_ms(kept[numbers]),
    )


def joined(stacks: Sequence[Stack]) -> Stack:
    """One movie after another. They may differ in their length alone."""
    first = stacks[0]
    if len(stacks) == 1:
        return first
    for stack in stacks:
        if (_of_a_frame(stack), stack.plane) != (_of_a_frame(first), first.plane):
            raise aisid.InputError(
                f"{stack.path.name} differs in shape from {first.path.name}. All the files of one "
                "movie must have frames of the same size."
            )
    starts = np.cumsum([0, *(stack.numbers.size for stack in stacks)])

    def shares(numbers: Array) -> list[tuple[Stack, Array]]:
        owner = starts.searchsorted(numbers, "right") - 1
        return [(stacks[i], numbers[owner == i] - starts[i]) for i in np.unique(owner)]

    def planes(numbers: Array) -> Array:
        return np.concatenate([stack.planes(share) for stack, share in shares(numbers)])

    def stamps_ms(numbers: Array) -> Array | None:
        return all_or_none(stack.stamps_ms(share) for stack, share in shares(numbers))

    n_frames = int(starts[-1]) // math.prod(size for _, size in _of_a_frame(first))
    return replace(
        first,
        sizes=[("T", n_frames), *_of_a_frame(first)],
        planes=planes,
        stamps_ms=stamps_ms,
        other_files=tuple(file for stack in stacks for file in stack.files)[1:],
    )


def all_or_none(parts: Iterable[Array | None]) -> Array | None:
    """Join the stamps of several files, and stop at the first that has none."""
    found = []
    for part in parts:
        if part is None:
            return None
        found.append(part)
    return np.concatenate(found)


def _of_a_frame(stack: Stack) -> list[tuple[str, int]]:
    """The axes within one moment: all but a first one that can be time."""
    sizes = [(axis, size) for axis, size in stack.sizes if size > 1]
    if sizes and sizes[0][0] != "C":
        return sizes[1:]
    return sizes


def rows_as_frames(stack: Stack, line_ms: float | None) -> Stack:
    """Read pictures whose rows are the passes of a line scan, one frame for each row."""
    n_rows, n_columns = stack.plane

    def planes(numbers: Array) -> Array:
        pictures, picture_of = np.unique(numbers // n_rows, return_inverse=True)
        return stack.planes(pictures)[picture_of, numbers % n_rows, None]

    def stamps_ms(numbers: Array) -> Array | None:
        pictures, picture_of = np.unique(numbers // n_rows, return_inverse=True)
        starts_ms = stack.stamps_ms(pictures)
        if starts_ms is None or line_ms is None:
            return None
        return starts_ms[picture_of] + numbers % n_rows * line_ms

    return replace(
        stack,
        sizes=[*stack.sizes, ("T", n_rows)],
        plane=(1, n_columns),
        planes=planes,
        stamps_ms=stamps_ms,
        scales=Scales(
            pixel_width_um=stack.scales.pixel_width_um,
            frame_ms=line_ms,
            column_us=stack.scales.column_us,
            n_bits=stack.scales.n_bits,
        ),
    )
