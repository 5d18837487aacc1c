"""Which axes of a bare array are its channels, its sweeps and its samples."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from aisid.data.result import Array
from aisid.data.word import Word
from aisid.formats.signals import rests_like_a_cell

_NAMES_WITHOUT_MEANING = ("", "data")
_FIRST_SAMPLES = 1000  # enough to judge the steps between them by
_VM_OVER_NOISE = 50  # Vm's level is more than this many times its usual step between two samples


class Content(Word):
    """What a row of numbers holds, to judge by its values. Vm goes by its unit."""

    TIME = "time"
    VM_IN_MV = "mV"
    VM_IN_V = "V"
    OTHER = "other"


class Column(NamedTuple):
    """One channel of an array, or its times."""

    name: str
    unit: str
    sweeps: Any  # an array of sweeps × samples, or a list of sweeps that differ in length


class _Parts(NamedTuple):
    """An array taken apart. Each item is sweeps × samples."""

    times: list[Array]
    channels: list[Array]


def columns_of(name: str, unit: str, samples: Any, notes: list[str]) -> list[Column]:
    """Split an array into its times and its channels, and add to `notes` how it was read.

    Time runs along the longest axis. Rows that are alike are sweeps, and others are channels.
    """
    if isinstance(samples, list):
        return [Column(name, unit, samples)]
    if samples.ndim > 3:
        return []
    samples = np.moveaxis(samples, int(np.argmax(samples.shape)), -1)
    if samples.ndim == 1:
        return [Column(name or "ch0", unit, samples[None])]

    contents = np.empty(samples.shape[:-1], object)
    for index in np.ndindex(contents.shape):
        contents[index] = content_of(samples[index]).value
    if samples.ndim == 2:
        times, channels = _parts_of_matrix(name, samples, contents)
    else:
        times, channels = _parts_of_stack(samples, contents)
    if sum(map(len, channels)) > 1:
        notes.append(
            f"{name or 'The array'} is read as {len(channels)} × {len(channels[0])} × "
            f"{samples.shape[-1]} (channels × sweeps × samples)."
        )
    return [Column("time", "", sweeps) for sweeps in times] + _named(name, unit, channels)


def _parts_of_matrix(name: str, samples: Array, contents: Array) -> _Parts:
    is_time = contents == Content.TIME.value
    times = list(samples[is_time, None][:1])
    if _are_sweeps(name, contents[~is_time]):
        return _Parts(times, channels=[samples[~is_time]])
    return _Parts(times, channels=list(samples[~is_time, None]))


def _are_sweeps(name: str, contents: Array) -> bool:
    """Rows are the sweeps of one channel if all are Vm, or if they are alike and share a name."""
    if len(set(contents)) != 1:
        return False
    return contents[0] != Content.OTHER.value or name not in _NAMES_WITHOUT_MEANING


def _parts_of_stack(samples: Array, contents: Array) -> _Parts:
    """Of the first two axes, that of the sweeps is the one along which the content stays alike."""
    if not (contents == contents[:, :1]).all():
        samples = samples.swapaxes(0, 1)
        contents = contents.T
    parts = _Parts(times=[], channels=[])
    for sweeps, content in zip(samples, contents[:, 0], strict=True):
        if content == Content.TIME.value:
            parts.times.append(sweeps)
        else:
            parts.channels.append(sweeps)
    return parts


def _named(name: str, unit: str, channels: list[Array]) -> list[Column]:
    if name and len(channels) == 1:
        return [Column(name, unit, channels[0])]
    stem = name or "ch"
    return [Column(f"{stem}{i}", unit, sweeps) for i, sweeps in enumerate(channels)]


def content_of(row: Array) -> Content:
    steps = np.diff(row[:_FIRST_SAMPLES].astype(float))
    mostly_rises = np.mean(steps > 0) > 0.9
    if mostly_rises and np.percentile(steps, 90) < 3 * np.percentile(steps, 10):
        return Content.TIME
    # An LFP with an offset may lie where Vm does, but Vm's noise is far smaller than its level.
    is_quiet = np.nanmedian(np.abs(steps)) < np.abs(np.nanmedian(row)) / _VM_OVER_NOISE
    if is_quiet and row.dtype.kind == "f":
        if rests_like_a_cell(row):
            return Content.VM_IN_MV
        if rests_like_a_cell(row * 1e3):
            return Content.VM_IN_V
    return Content.OTHER
