"""Samples as a rig recorded them, whatever the file format."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aisid.data.result import Array, Source
from aisid.data.units import standard
from aisid.errors import InputError

_CHUNK = 1 << 18  # samples that fit the processor's cache
_FASTEST_HZ = 1e7  # twenty times the fastest digitiser in use for patching


class Tag(NamedTuple):
    """A comment typed during acquisition."""

    time_s: float
    text: str


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal, its sweeps end to end. Voltages are in mV and currents in pA.

    Samples stay as stored, usually 16-bit, and `values` scales them on demand.
    """

    name: str
    unit: str
    stored_unit: str
    _stored: Array = field(repr=False)
    _gain: float = field(repr=False)
    _offset: float = field(repr=False)
    lowpass_hz: float | None = None

    @classmethod
    def of(
        cls,
        name: str,
        samples: Array,
        unit: str,
        *,
        gain: float = 1.0,
        offset: float = 0.0,
        lowpass_hz: float | None = None,
    ) -> Channel:
        """Make a channel whose value in `unit` is `samples * gain + offset`."""
        working, factor = standard(unit)
        scale = float(gain * factor), float(offset * factor)
        return cls(name, working, unit, samples, *scale, lowpass_hz)

    def __len__(self) -> int:
        return len(self._stored)

    def values(self, start: int = 0, stop: int | None = None, step: int = 1) -> Array:
        """The samples from `start` to `stop`, in `unit`."""
        return self._scaled(self._stored[start:stop:step].astype(np.float64))

    def _rows(self, starts: Array, length: int) -> Array:
        """A row of stored samples from each start; beyond the channel's end, zeros.

        Reduce them first and apply `_scaled` to what is left: that saves two passes over them.
        """
        rows = np.empty((len(starts), length))
        for row, start in zip(rows, starts.tolist(), strict=True):
            samples = self._stored[start : start + length]
            if len(samples) < length:
                row[:] = 0
            row[: len(samples)] = samples
        return rows

    def _scaled(self, stored: Array) -> Array:
        """In place."""
        stored *= self._gain
        stored += self._offset
        return stored

    @cached_property
    def _glimpse(self) -> Array:
        """Some 100,000 values, sorted. A prime stride does not fall in step with the sweeps."""
        stride = next(p for p in (1009, 211, 53, 13, 3, 1) if len(self) >= p * 1e5 or p == 1)
        return np.sort(self.values(step=stride))

    def _chunks(self, wanted: Array | None = None) -> Iterator[tuple[int, Array]]:
        """The stored samples in pieces, each with its start; all, or those in a mask."""
        starts = np.arange(0, len(self), _CHUNK)
        for start in (starts if wanted is None else starts[wanted]).tolist():
            yield start, np.ascontiguousarray(self._stored[start : start + _CHUNK])


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels sampled together. Sweep `i` is samples `sweep_edges[i]` to `sweep_edges[i + 1]`."""

    channels: tuple[Channel, ...]
    rate_hz: float
    sweep_edges: Array = field(repr=False)
    source: Source
    format: str = ""
    sweep_starts_s: Array | None = field(default=None, repr=False)
    tags: tuple[Tag, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.channels or not len(self.channels[0]):
            raise InputError(f"{self.name} holds no samples. Record it again.")
        if not 0 < self.rate_hz <= _FASTEST_HZ:
            raise InputError(f"{self.name} gives its sampling rate as {self.rate_hz:g} Hz.")
        for channel in self.channels:
            if len(channel) != self.sweep_edges[-1]:
                raise InputError(f"{self.name} has channels of different lengths.")
            floats = channel._chunks() if channel._stored.dtype.kind == "f" else ()
            finite = all(np.isfinite(chunk).all() for _, chunk in floats)
            if not (finite and np.isfinite(channel._gain + channel._offset)):
                raise InputError(
                    f"{self.name} has values that are not numbers (NaN) in {channel.name}. "
                    "Export it again without gaps."
                )

    @property
    def name(self) -> str:
        """The file's name, without its folder."""
        return PurePath(self.source.path).name

    @property
    def sweeps(self) -> list[tuple[int, int]]:
        """The `start` and `stop` of each sweep, for `Channel.values`."""
        return list(pairwise(self.sweep_edges.tolist()))

    @classmethod
    def from_arrays(
        cls,
        channels: Mapping[str, ArrayLike],
        *,
        units: str | Sequence[str] | Mapping[str, str],
        rate_hz: float,
        name: str = "arrays",
    ) -> Recording:
        """Make a recording from named signals: each one trace, or a sequence of sweeps.

        `units` is one unit for all channels, or one for each, in order or by name.
        """
        if isinstance(units, Mapping):
            units = [units[channel] for channel in channels if channel in units]
        units = [units] * len(channels) if isinstance(units, str) else list(units)
        if len(units) != len(channels) or not channels:
            raise InputError(f"{name}: units has {len(units)} items for {len(channels)} channels.")
        signals = [_sweeps(signal) for signal in channels.values()]
        lengths = [len(sweep) for sweep in signals[0]]
        if any([len(sweep) for sweep in signal] != lengths for signal in signals):
            raise InputError(f"{name}: every channel needs the same sweeps, of the same lengths.")
        if 0 < max(lengths) < _SHORTEST_SWEEP < len(lengths):
            raise InputError(
                f"{name}: {len(lengths)} sweeps of {max(lengths)} samples look transposed. "
                "Give each channel as sweeps × samples."
            )
        joined = [np.concatenate(signal) for signal in signals]
        digest = hashlib.sha256(repr((units, float(rate_hz), lengths)).encode())
        for samples in joined:
            digest.update(samples.data)
        return cls(
            tuple(map(Channel.of, channels, joined, units)),
            float(rate_hz),
            np.cumsum([0, *lengths]),
            Source(name, digest.hexdigest()),
            "arrays",
        )


_SHORTEST_SWEEP = 20  # samples: fewer cannot hold a spike and its baseline at any usable rate


def _sweeps(signal: Any) -> list[Array]:
    nested = len(signal) and np.ndim(next(iter(signal)))
    return [np.asarray(sweep, float).ravel() for sweep in (signal if nested else [signal])]
