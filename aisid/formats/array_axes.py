"""Which axes of a bare array are its channels, its sweeps and its samples."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from aisid.data.result import Array
from aisid.data.units import standard
from aisid.formats.array_contents import VM, Content, content_of, is_name_of_current

_NAMES_WITHOUT_MEANING = ("", "data")
# Where more than this share of the rows are Vm, the rest are sweeps that strong current has moved.
_MOSTLY = 0.75


class Column(NamedTuple):
    """One channel of an array, or its times."""

    name: str
    unit: str
    sweeps: Any  # an array of sweeps × samples, or a list of sweeps that differ in length


class _Parts(NamedTuple):
    """An array taken apart. Each item is sweeps × samples."""

    times: list[Array]
    channels: list[Array]


def columns_of(
    name: str, unit: str, samples: Any, notes: list[str], vm_shapes: Collection[Any] = ()
) -> list[Column]:
    """Split an array into its times and its channels, and add to `notes` how it was read.

    Time runs along the longest axis. Rows that are alike are sweeps, and others are channels.
    `vm_shapes` are those of the file's arrays that hold sweeps of Vm.
    """
    if isinstance(samples, list):
        return [Column(name, unit, samples)]
    if samples.ndim > 3:
        return []
    is_beside_vm = samples.shape in vm_shapes
    samples = np.moveaxis(samples, int(np.argmax(samples.shape)), -1)
    if samples.ndim == 1:
        return [Column(name or "ch0", unit, samples[None])]

    contents = _contents(samples)
    if samples.ndim == 2:
        has_sweeps = is_beside_vm or _is_current(name, unit)
        times, channels = _parts_of_matrix(name, samples, contents, has_sweeps)
    else:
        times, channels = _parts_of_stack(samples, contents)
    if sum(map(len, channels)) > 1:
        notes.append(
            f"{name or 'The array'} is read as {len(channels)} × {len(channels[0])} × "
            f"{samples.shape[-1]} (channels × sweeps × samples)."
        )
    return [Column("time", "", sweeps) for sweeps in times] + _named(name, unit, channels)


def _contents(samples: Array) -> Array:
    contents = np.empty(samples.shape[:-1], object)
    for index in np.ndindex(contents.shape):
        contents[index] = content_of(samples[index]).value
    return contents


def _is_current(name: str, unit: str) -> bool:
    return standard(unit)[0] == "pA" or is_name_of_current(name)


def holds_sweeps_of_vm(samples: Any) -> bool:
    """Whether this is a matrix whose rows, along its longer axis, are nearly all Vm."""
    if isinstance(samples, list) or samples.ndim != 2:
        return False
    rows = np.moveaxis(samples, int(np.argmax(samples.shape)), -1)
    return bool(np.mean([content_of(row) in VM for row in rows]) > _MOSTLY)


def _parts_of_matrix(name: str, samples: Array, contents: Array, has_sweeps: bool) -> _Parts:
    is_time = contents == Content.TIME.value
    times = list(samples[is_time, None][:1])
    if is_time.all():
        return _Parts(times, channels=[])
    if has_sweeps or _are_sweeps(name, contents[~is_time]):
        return _Parts(times, channels=[samples[~is_time]])
    return _Parts(times, channels=list(samples[~is_time, None]))


def _are_sweeps(name: str, contents: Array) -> bool:
    """Rows are the sweeps of one channel if all are Vm, or if they are alike and share a name."""
    share_of_vm = np.mean([content in VM for content in contents])
    if name in _NAMES_WITHOUT_MEANING:
        return len(set(contents)) == 1 and bool(share_of_vm)
    return bool(share_of_vm == 0 or share_of_vm > _MOSTLY)


def _parts_of_stack(samples: Array, contents: Array) -> _Parts:
    """Of the first two axes, that of the sweeps is the one along which the content stays alike."""
    if _n_unlike(contents.T) < _n_unlike(contents):
        samples = samples.swapaxes(0, 1)
        contents = contents.T
    parts = _Parts(times=[], channels=[])
    for sweeps, content in zip(samples, contents[:, 0], strict=True):
        if content == Content.TIME.value:
            parts.times.append(sweeps)
        else:
            parts.channels.append(sweeps)
    return parts


def _n_unlike(contents: Array) -> int:
    """Count the items that are not of the commonest content in their row."""
    return sum(len(row) - max(Counter(row).values()) for row in contents)


def _named(name: str, unit: str, channels: list[Array]) -> list[Column]:
    if name and len(channels) == 1:
        return [Column(name, unit, channels[0])]
    stem = name or "ch"
    return [Column(f"{stem}{i}", unit, sweeps) for i, sweeps in enumerate(channels)]
