"""Samples as a rig recorded them, whatever the file format."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aisid.data.corrected import Corrected
from aisid.data.resampled import Resampled
from aisid.data.result import Array, Source
from aisid.data.samples import Samples
from aisid.data.selection import Numbers, Selection
from aisid.data.units import standard
from aisid.errors import InputError

FASTEST_HZ = 1e7  # twenty times the fastest digitiser in use for patching
SHORTEST_SWEEP = 20  # samples: fewer cannot hold a spike and its baseline at any usable rate


class Tag(NamedTuple):
    """A comment typed during acquisition."""

    time_s: float
    text: str


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal, its sweeps end to end. Voltages are in mV and currents in pA.

    Samples stay as stored, usually 16-bit, and `values` scales them on demand. `skew_us` is how
    long after the first channel the digitiser samples this one. A channel that had to be brought
    to the recording's clock lists the rates at which it was sampled in `own_rates_hz`.
    """

    name: str
    unit: str
    stored_unit: str
    _stored: Any = field(repr=False)
    _gain: float = field(repr=False)
    _offset: float = field(repr=False)
    lowpass_hz: float | None = None
    highpass_hz: float | None = None
    skew_us: float = 0.0
    own_rates_hz: tuple[float, ...] = ()
    position_um: tuple[float, float] | None = None  # of an electrode, where the file states it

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
        return self._samples.values(start, stop, step)

    def covers(self, start: int, stop: int) -> bool:
        """Whether the channel was recorded all through this span. Elsewhere a value repeats."""
        return bool(self._samples.covers(np.array([start]), stop - start)[0])

    @cached_property
    def _samples(self) -> Samples:
        return Samples(self._stored, self._gain, self._offset)


def samples_of(channel: Channel) -> Samples:
    """Return a channel's stored samples, for the core. Plugins use `Channel.values` instead."""
    return channel._samples  # noqa: SLF001


def in_memory(channel: Channel) -> Channel:
    """A copy of a channel that is quick to read again and again, and costs nothing once dropped."""
    stored = samples_of(channel).stored
    return replace(channel, _stored=stored.loaded() if isinstance(stored, Resampled) else stored[:])


def multiplied(channel: Channel, factor: float, unit: str) -> Channel:
    samples = samples_of(channel)
    return replace(channel, unit=unit, _gain=samples.gain * factor, _offset=samples.offset * factor)


def shifted(channel: Channel, by: float) -> Channel:
    return replace(channel, _offset=samples_of(channel).offset + by)


def without_artefact(channel: Channel, artefact: Callable[[int, int, int], Array]) -> Channel:
    """Subtract what `artefact(start, stop, step)` gives, which is in the channel's unit."""
    samples = samples_of(channel)
    return replace(channel, _stored=Corrected(samples.stored, samples.gain, artefact))


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels on one clock. Sweep `i` is samples `sweep_edges[i]` to `sweep_edges[i + 1]`.

    A sweep that could not be read is empty. `series` describes all those that the file offers.
    `commands` are the currents that the file's protocol asked for, on the clock of the channels.
    Where it has one that cannot be drawn, `commands_missing` says why.
    """

    channels: tuple[Channel, ...]
    rate_hz: float
    sweep_edges: Array = field(repr=False)
    source: Source
    format: str = ""
    sweep_starts_s: Array | None = field(default=None, repr=False)
    tags: tuple[Tag, ...] = ()
    warnings: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    started: datetime | None = None  # the time of day at which the file's clock reads zero
    selection: str = ""
    _selected: Array | None = field(default=None, repr=False)
    commands: tuple[Channel, ...] = ()
    commands_missing: str = ""

    def __post_init__(self) -> None:
        if not self.channels or not len(self.channels[0]):
            raise InputError(f"{self.name} holds no samples. Record it again.")
        if not 0 < self.rate_hz <= FASTEST_HZ:
            raise InputError(f"{self.name} gives its sampling rate as {self.rate_hz:g} Hz.")
        for channel in self.channels:
            if len(channel) != self.sweep_edges[-1]:
                raise InputError(f"{self.name} has channels of different lengths.")
            samples = samples_of(channel)
            loaded = isinstance(samples.stored, np.ndarray)  # others are checked as they are read
            floats = samples.chunks() if loaded and samples.stored.dtype.kind == "f" else ()
            finite = all(np.isfinite(chunk).all() for _, chunk in floats)
            if not (finite and np.isfinite(samples.gain + samples.offset)):
                raise InputError(
                    f"{self.name} has values that are not numbers (NaN) in {channel.name}. "
                    "Export it again without gaps."
                )

    @property
    def name(self) -> str:
        """The file's name, without its folder."""
        return PurePath(self.source.path).name

    @property
    def label(self) -> str:
        """What its results are called: the file's stem, and the series if one was chosen."""
        return label_of(self.source)

    @property
    def sweeps(self) -> list[tuple[int, int]]:
        """The `start` and `stop` of each sweep, for `Channel.values`."""
        return list(pairwise(self.sweep_edges.tolist()))

    @property
    def selected(self) -> list[tuple[int, int]]:
        """The part of each sweep that `select` has left; it is empty for a sweep that is out."""
        return self.sweeps if self._selected is None else [*map(tuple, self._selected.tolist())]

    def time_s(self, samples: ArrayLike) -> Array:
        """When these samples were taken, on the clock of the file and its tags.

        Sweeps whose starts are unknown, or out of order, are taken to follow without a pause.
        """
        edges = self.sweep_edges
        sweep = (edges.searchsorted(samples, "right") - 1).clip(0, len(edges) - 2)
        return self._starts_s[sweep] + (np.asarray(samples) - edges[sweep]) / self.rate_hz

    @cached_property
    def _starts_s(self) -> Array:
        starts, filled = self.sweep_starts_s, np.diff(self.sweep_edges) > 0
        if starts is None or not (np.diff(starts[filled], prepend=-np.inf) > 0).all():
            return self.sweep_edges[:-1] / self.rate_hz
        return np.fmax.accumulate(np.where(filled, starts, starts[filled][0]))

    def select(
        self,
        *,
        sweeps: Numbers | None = None,
        from_s: float | None = None,
        to_s: float | None = None,
    ) -> Recording:
        """The same recording, in which analyses use only these sweeps and this span of time.

        `sweeps` count from 0, and may be text such as "0-4,7". Times are those of `time_s`.
        """
        if not (words := str(wanted := Selection.of(sweeps, from_s, to_s))):
            return self
        spans, edges = np.array(self.selected), self.sweep_edges[:-1]
        times = np.array([-np.inf if from_s is None else from_s, np.inf if to_s is None else to_s])
        limits = edges[:, None] + np.ceil((times - self._starts_s[:, None]) * self.rate_hz)
        spans = limits.clip(spans[:, :1], spans[:, 1:]).astype(int)
        out = np.isin(np.arange(len(spans)), wanted.sweeps or (), invert=True) & bool(wanted.sweeps)
        spans[out, 1] = spans[out, 0]
        if max(wanted.sweeps or [0]) >= len(spans) or not np.diff(spans).any():
            first_s, last_s = self.time_s([0, self.sweep_edges[-1] - 1])
            raise InputError(
                f"{self.name} does not hold {words}: it has sweeps 0 to {len(spans) - 1}, from "
                f"{first_s:.6g} to {last_s:.6g} s. Choose within that."
            )
        source = replace(self.source, part=", ".join(filter(None, (self.source.part, words))))
        selection = f"{self.selection} {words}".strip()
        return replace(self, source=source, selection=selection, _selected=spans)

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
        if 0 < max(lengths) < SHORTEST_SWEEP < len(lengths):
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


def label_of(source: Source) -> str:
    series = re.match(r"series (\d+)", source.part)
    return PurePath(source.path).stem + (f"#{series[1]}" if series else "")


def _sweeps(signal: Any) -> list[Array]:
    nested = len(signal) and np.ndim(next(iter(signal)))
    return [np.asarray(sweep, float).ravel() for sweep in (signal if nested else [signal])]
