"""One field of a stained image: each channel projected over depth, with its planes on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging import provenance
from aisid_imaging.estimates import Array
from aisid_imaging.images.opening import frames_in, open_stack
from aisid_imaging.images.stack import Stack, check_size, of_array
from aisid_imaging.stains import bands, fields


class Picture(NamedTuple):
    channels: Array  # channels × rows × columns
    is_clipped: Array  # in that shape: whether a pixel is at its channel's ceiling in any plane
    ceilings: list[float]
    projection: str
    n_planes: int
    planes: Callable[[int], Array]  # reads one channel's planes × rows × columns
    pixel_um: float  # 0 while it is unknown
    aspect: float
    step_um: float | None  # from plane to plane


def read_axes(source: Path | Array, dataset: str | None) -> fields.Axes:
    name, _ = fields.read_dataset(dataset)
    with _opened(source, name) as stack:
        return fields.Axes.of(stack.path.name, stack.sizes)


def read_picture(source: Path | Array, projection: str, dataset: str | None) -> Picture:
    """Read the field that `dataset` names. Only one channel's planes are in memory at a time."""
    name, field = fields.read_dataset(dataset)
    channels, is_clipped, ceilings = [], [], []
    with _opened(source, name) as stack:
        numbers = fields.Axes.of(stack.path.name, stack.sizes).planes(field)
        for of_channel in numbers:
            image, brightest = _flattened(_planes(stack, of_channel), projection)
            channels.append(image)
            ceilings.append(bands.ceiling(brightest, stack.scales.n_bits))
            is_clipped.append(brightest >= ceilings[-1])

    def planes(channel: int) -> Array:
        with _opened(source, name) as stack:
            return _planes(stack, numbers[channel])

    return Picture(
        channels=np.array(channels),
        is_clipped=np.array(is_clipped),
        ceilings=ceilings,
        projection=projection,
        n_planes=numbers.shape[1],
        planes=planes,
        pixel_um=stack.scales.pixel_width_um or 0,
        aspect=stack.scales.aspect,
        step_um=stack.scales.depth_um,
    )


@contextmanager
def _opened(source: Path | Array, name: str | None) -> Iterator[Stack]:
    if isinstance(source, np.ndarray):
        yield _of_array(source)
        return
    with open_stack(source, dataset=name) as stack:
        check_size(source, stack.numbers.size * stack.plane[0] * stack.plane[1])
        if source.is_dir() and stack.sizes[0] == ("T", len(frames_in(source))):
            # A folder does not say what its files count, and only for a movie is that time.
            stack = replace(stack, sizes=[("Q", stack.sizes[0][1]), *stack.sizes[1:]])
        yield stack


def _of_array(image: Array) -> Stack:
    axes = {2: "YX", 3: "CYX", 4: "CZYX"}.get(image.ndim)
    if not axes or (image.ndim > 2 and len(image) > min(image.shape[-2:])):
        raise aisid.UsageError(
            "Give the image as rows × columns, with any channels first. Give a stack as channels "
            "× planes × rows × columns."
        )
    return of_array(Path(provenance.ARRAY), image, axes)


def _planes(stack: Stack, numbers: Array) -> Array:
    """Read one plane at a time, as a reader may also load those that lie between two."""
    (first,) = stack.planes(numbers[:1])
    dtype = first.dtype.newbyteorder("=")
    if dtype.kind not in "iu":
        dtype = np.promote_types(dtype, np.float32)
    planes = np.empty((len(numbers), *first.shape), dtype)
    planes[0] = first
    for i in range(1, len(numbers)):
        planes[i] = stack.planes(numbers[i : i + 1])[0]
    return planes


def _flattened(planes: Array, projection: str) -> tuple[Array, Array]:
    return bands.projected(planes, projection), planes.max(axis=0)


def choose_channels(asked: Mapping[int, str] | None, n: int, name: str) -> dict[int, str]:
    """The marker of each channel, by its index. The user counts them from 1, as ImageJ does."""
    for number in asked or ():
        if not 1 <= number <= n:
            raise aisid.InputError(f"{name} has no channel '{number}'. Choose from 1 to {n}.")
    if asked:
        return {number - 1: marker or f"channel {number}" for number, marker in asked.items()}
    if n == 1:
        return {0: ""}
    return {i: f"channel {i + 1}" for i in range(n)}
