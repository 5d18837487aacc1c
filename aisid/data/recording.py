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

    Samples stay as stored, usually 16-bit, and `values` scales them on demand.

    Attributes
    ----------
    name
        What the file calls it.
    unit
        The unit of `values`.
    stored_unit
        The unit that the file states.
    lowpass_hz, highpass_hz
        The corners of the filters that the file states, in Hz.
    skew_us
        How long after the first channel the digitiser samples this one, in µs.
    own_rates_hz
        The rates at which it was sampled, in Hz, if it had to be brought to the recording's clock.
    position_um
        The x and y of its electrode, in µm, where the file states them.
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
    position_um: tuple[float, float] | None = None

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
        """Make a channel whose value in `unit` is `samples * gain + offset`.

        Parameters
        ----------
        name
            The channel's name.
        samples
            The samples of all its sweeps, end to end.
        unit
            The unit as the file spells it. A voltage is converted to mV, and a current to pA.
        gain
            How much of `unit` one stored step stands for.
        offset
            The value in `unit` of a stored zero.
        lowpass_hz
            The corner of the amplifier's filter, in Hz, if it is known.

        Returns
        -------
        Channel
            The channel, which keeps `samples` without copying them.

        Examples
        --------
        >>> import aisid, numpy
        >>> vm = aisid.Channel.of("Vm", numpy.array([-65, 20]), "V", gain=0.001)
        >>> vm.values().tolist(), vm.unit
        ([-65.0, 20.0], 'mV')
        """
        working_unit, factor = standard(unit)
        return cls(
            name=name,
            unit=working_unit,
            stored_unit=unit,
            _stored=samples,
            _gain=float(gain * factor),
            _offset=float(offset * factor),
            lowpass_hz=lowpass_hz,
        )

    def __len__(self) -> int:
        return len(self._stored)

    def values(self, start: int = 0, stop: int | None = None, step: int = 1) -> Array:
        """Read samples, and scale them.

        Parameters
        ----------
        start, stop
            The first sample, and the one after the last. By default all are read.
        step
            Read only every so many.

        Returns
        -------
        numpy.ndarray
            The values, in `unit`.

        Examples
        --------
        >>> import aisid
        >>> recording = aisid.read("electrodes/simulated_4.abf")
        >>> first_sweep_mv = recording.channels[0].values(*recording.sweeps[0])
        >>> print(first_sweep_mv.min() < -50, first_sweep_mv.max() > 0)
        True True
        """
        return self._samples.values(start, stop, step)

    def covers(self, start: int, stop: int) -> bool:
        """Tell whether the channel was being recorded all through a span.

        Parameters
        ----------
        start, stop
            The first sample, and the one after the last.

        Returns
        -------
        bool
            False if the file has a gap there, through which `values` repeats the last one.

        Examples
        --------
        >>> import aisid
        >>> aisid.read("electrodes/simulated_4.abf").channels[0].covers(0, 100)
        True
        """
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
    if isinstance(stored, Resampled):
        return replace(channel, _stored=stored.loaded())
    return replace(channel, _stored=stored[:])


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
    """Channels on one clock.

    Attributes
    ----------
    channels
        The signals that were recorded.
    rate_hz
        Their sampling rate, in Hz.
    sweep_edges
        Sweep `i` is samples `sweep_edges[i]` to `sweep_edges[i + 1]`. One that could not be read is
        empty.
    source
        The file, with the hash of its content.
    format
        The name of the file's format.
    sweep_starts_s
        When each sweep began, in s, if the file says.
    tags
        The comments that were typed during acquisition, each with `time_s` and `text`.
    warnings
        What was odd about the file.
    series
        A description of each series that the file offers.
    started
        The time of day at which the file's clock reads zero, if it says.
    selection
        What `select` has left, in words.
    commands
        The currents that the file's protocol asked for, on the clock of the channels.
    commands_missing
        Why a protocol that the file has cannot be drawn.
    is_triggered
        Whether the signal itself started each sweep, so that the quiet times were not recorded.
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
    started: datetime | None = None
    selection: str = ""
    _selected: Array | None = field(default=None, repr=False)
    commands: tuple[Channel, ...] = ()
    commands_missing: str = ""
    is_triggered: bool = False

    def __post_init__(self) -> None:
        if not self.channels or not len(self.channels[0]):
            raise InputError(f"{self.name} holds no samples. Record it again.")
        if not 0 < self.rate_hz <= FASTEST_HZ:
            raise InputError(
                f"{self.name} gives its sampling rate as {self.rate_hz:g} Hz, which cannot be "
                "right. Save it again with the true rate."
            )
        for channel in self.channels:
            if len(channel) != self.sweep_edges[-1]:
                raise InputError(
                    f"{self.name} has channels of different lengths. Every channel needs the same "
                    "number of samples."
                )
            if not _is_finite(samples_of(channel)):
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
        if self._selected is None:
            return self.sweeps
        return [(start, stop) for start, stop in self._selected.tolist()]

    def time_s(self, samples: ArrayLike) -> Array:
        """Tell when samples were taken, on the clock of the file and its tags.

        Sweeps whose starts are unknown, or out of order, are taken to follow without a pause.

        Parameters
        ----------
        samples
            Positions among the samples of all sweeps, end to end.

        Returns
        -------
        numpy.ndarray
            Their times, in s.

        Examples
        --------
        >>> import aisid
        >>> recording = aisid.Recording.from_arrays({"Vm": [0] * 100}, units="mV", rate_hz=1000)
        >>> recording.time_s([0, 50]).tolist()
        [0.0, 0.05]
        """
        edges = self.sweep_edges
        sweep = (edges.searchsorted(samples, "right") - 1).clip(0, len(edges) - 2)
        return self._starts_s[sweep] + (np.asarray(samples) - edges[sweep]) / self.rate_hz

    @cached_property
    def _starts_s(self) -> Array:
        starts = self.sweep_starts_s
        filled = np.diff(self.sweep_edges) > 0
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
        """Choose the part of the recording that analyses will use.

        Parameters
        ----------
        sweeps
            The numbers of the sweeps, counted from 0, as a list or as text such as "0-4,7".
        from_s, to_s
            The start and the end, in s on the clock of `time_s`.

        Returns
        -------
        Recording
            A copy, which shares the samples. Its `selected` tells what is left of each sweep.

        Raises
        ------
        InputError
            If the recording has no such part.

        Examples
        --------
        >>> import aisid
        >>> first_five = aisid.read("electrodes/simulated_4.abf").select(sweeps="0-4")
        >>> len(aisid.find_spikes(first_five))
        5
        """
        wanted = Selection.of(sweeps, from_s, to_s)
        words = str(wanted)
        if not words:
            return self
        spans = self._spans_within(wanted)
        if max(wanted.sweeps or [0]) >= len(spans) or not np.diff(spans).any():
            first_s, last_s = self.time_s([0, self.sweep_edges[-1] - 1])
            raise InputError(
                f"{self.name} does not hold {words}: it has sweeps 0 to {len(spans) - 1}, from "
                f"{first_s:.6g} to {last_s:.6g} s. Choose sweeps or times within that range."
            )
        source = replace(self.source, part=", ".join(filter(None, (self.source.part, words))))
        selection = f"{self.selection} {words}".strip()
        return replace(self, source=source, selection=selection, _selected=spans)

    def _spans_within(self, wanted: Selection) -> Array:
        """For each sweep, the start and stop of what is both selected so far and wanted."""
        spans = np.array(self.selected)
        into_sweep_s = np.array(wanted.span_s) - self._starts_s[:, None]
        limits = self.sweep_edges[:-1, None] + np.ceil(into_sweep_s * self.rate_hz)
        spans = limits.clip(spans[:, :1], spans[:, 1:]).astype(int)
        if wanted.sweeps:
            is_out = np.isin(np.arange(len(spans)), wanted.sweeps, invert=True)
            spans[is_out, 1] = spans[is_out, 0]
        return spans

    @classmethod
    def from_arrays(
        cls,
        channels: Mapping[str, ArrayLike],
        *,
        units: str | Sequence[str] | Mapping[str, str],
        rate_hz: float,
        name: str = "arrays",
    ) -> Recording:
        """Make a recording from arrays.

        Parameters
        ----------
        channels
            The signals, by name. Each is one trace, or a sequence of sweeps.
        units
            One unit for all channels, or one for each, in order or by name.
        rate_hz
            The sampling rate, in Hz.
        name
            What messages and results call the recording.

        Returns
        -------
        Recording
            The recording, with voltages in mV and currents in pA.

        Raises
        ------
        InputError
            If the channels differ in their sweeps, lack a unit or hold NaN.

        Examples
        --------
        >>> import aisid, numpy
        >>> signals = {"Vm": numpy.zeros((3, 500)), "LFP": numpy.zeros((3, 500))}
        >>> aisid.Recording.from_arrays(signals, units=["mV", "µV"], rate_hz=50_000).sweeps
        [(0, 500), (500, 1000), (1000, 1500)]
        """
        units = _unit_of_each(list(channels), units)
        if len(units) != len(channels) or not channels:
            raise InputError(
                f"{name}: units has {len(units)} items for {len(channels)} channels. Give one "
                "unit for each channel."
            )
        signals = [_sweeps(signal) for signal in channels.values()]
        lengths = _shared_lengths(signals, name)
        joined = [np.concatenate(signal) for signal in signals]
        digest = hashlib.sha256(repr((units, float(rate_hz), lengths)).encode())
        for samples in joined:
            digest.update(samples.data)
        return cls(
            channels=tuple(map(Channel.of, channels, joined, units)),
            rate_hz=float(rate_hz),
            sweep_edges=np.cumsum([0, *lengths]),
            source=Source(path=name, sha256=digest.hexdigest()),
            format="arrays",
        )


def label_of(source: Source) -> str:
    stem = PurePath(source.path).stem
    series = re.match(r"series (\d+)", source.part)
    return f"{stem}#{series[1]}" if series else stem


def _is_finite(samples: Samples) -> bool:
    """Whether all values are numbers. Those that stay on disk are checked as they are read."""
    if not np.isfinite(samples.gain + samples.offset):
        return False
    if isinstance(samples.stored, np.ndarray) and samples.stored.dtype.kind == "f":
        return all(np.isfinite(chunk).all() for _, chunk in samples.chunks())
    return True


def _unit_of_each(names: list[str], units: str | Sequence[str] | Mapping[str, str]) -> list[str]:
    if isinstance(units, str):
        return [units] * len(names)
    if isinstance(units, Mapping):
        return [units[name] for name in names if name in units]
    return list(units)


def _sweeps(signal: Any) -> list[Array]:
    has_sweeps = len(signal) and np.ndim(next(iter(signal)))
    sweeps = signal if has_sweeps else [signal]
    return [np.asarray(sweep, float).ravel() for sweep in sweeps]


def _shared_lengths(signals: Sequence[Sequence[Array]], name: str) -> list[int]:
    """The length of each sweep, which must be the same in every signal."""
    lengths = [len(sweep) for sweep in signals[0]]
    for signal in signals:
        if [len(sweep) for sweep in signal] != lengths:
            raise InputError(f"{name}: every channel needs the same sweeps, of the same lengths.")
    if 0 < max(lengths) < SHORTEST_SWEEP < len(lengths):
        raise InputError(
            f"{name}: {len(lengths)} sweeps of {max(lengths)} samples look transposed. "
            "Give each channel as sweeps × samples."
        )
    return lengths
