"""Axon Binary Files, versions 1 and 2.

neo gives the header, the channels and the layout of the samples. We read the samples from where it
says they lie, since its own calls keep a handle open for each sweep. Gains, filters and times
follow Axon's own rules, from which both neo and pyabf depart in places.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import Channel, Recording, Tag, samples_of
from aisid.data.result import Array, Source
from aisid.data.samples import survey_together
from aisid.errors import InputError, UnfinishedError
from aisid.files.decoding import letters
from aisid.formats.abf_header import Header, Mode, SecondClock, parse
from aisid.formats.abf_protocol import with_protocol
from aisid.formats.abf_unclosed import counted, unclosed_warning
from aisid.formats.assembly import assemble
from aisid.formats.on_disk import IN_MEMORY, PagedFrames
from aisid.formats.signals import Signal, filtered_again

_TAG = np.dtype([("time", "<i4"), ("text", "S56"), ("type", "<i2"), ("number", "<i2")])
_MODE_NAMES: dict[int, str] = {
    Mode.VARIABLE_LENGTH: "variable-length events",
    Mode.FIXED_LENGTH: "fixed-length events",
    Mode.GAP_FREE: "gap-free",
    Mode.OSCILLOSCOPE: "high-speed oscilloscope",
    Mode.EPISODIC: "episodic",
}


class _Contents(NamedTuple):
    """A file's header and channels, before they are divided into sweeps."""

    header: Header
    reader: Any  # neo's `AxonRawIO`
    channels: tuple[Channel, ...]
    rate_hz: float
    source: Source


def is_being_recorded(path: Path) -> bool:
    """Clampex keeps NAME.rsv beside NAME.abf until it closes the file."""
    return any(path.with_suffix(suffix).exists() for suffix in (".rsv", ".RSV"))


def read_abf(path: Path) -> Recording:
    if is_being_recorded(path):
        raise UnfinishedError(
            f"{path.name} is unfinished: {path.stem}.rsv beside it shows that Clampex is still "
            "recording. Wait for it; if Clampex has crashed, move the .rsv file away."
        )
    return read_abf_so_far(path)


def read_abf_so_far(path: Path) -> Recording:
    """Read what the file holds now, whether or not the recording goes on."""
    size = path.stat().st_size
    header, reader, channels, rate_hz, source = _contents(path, size)
    n_channels = len(channels)
    lengths = _sweep_lengths(path, header, reader, n_channels)
    tick_s = header.tick_us * 1e-6 or 1 / (rate_hz * n_channels)
    tags, tag_warnings = _tags(path, header, tick_s, size)
    warnings = [*tag_warnings, *_filter_warnings(header, reader, channels)]
    if header.is_unclosed and not is_being_recorded(path):
        warnings.insert(0, unclosed_warning(path, lengths.sum() / rate_hz))
    recording = Recording(
        channels=channels,
        rate_hz=rate_hz,
        sweep_edges=np.cumsum(np.r_[0, lengths]),
        source=source,
        format=f"ABF {header.version:.3g}, {_MODE_NAMES[header.mode]}",
        sweep_starts_s=_sweep_starts_s(path, header, len(lengths), tick_s),
        tags=tags,
        warnings=tuple(warnings),
        started=header.started,
        is_triggered=header.mode not in (Mode.GAP_FREE, Mode.EPISODIC),
    )
    if header.second_clock and header.mode != Mode.GAP_FREE:
        return _on_one_clock(recording, header.second_clock)
    if header.mode == Mode.EPISODIC:  # the only mode in which Clampex plays a waveform
        return with_protocol(recording, path)
    return recording


def _contents(path: Path, size: int) -> _Contents:
    """Parse the header, while a thread reads and hashes the file: importing neo takes as long."""
    stays_on_disk = size > IN_MEMORY
    content = np.empty(0, np.uint8) if stays_on_disk else np.empty(size, np.uint8)
    with ThreadPoolExecutor(1) as thread:
        hashing = thread.submit(_hashed, path, content)
        header, reader = parse(path, size)
        layout = reader.get_analogsignal_buffer_description(0, 0, "0")
        offset = layout["file_offset"]
        dtype = np.dtype(layout["dtype"])
        n_channels = layout["shape"][1]
        if header.n_samples == 0:
            frame = np.dtype((dtype, (n_channels,)))
            header = counted(header, path, size, offset=offset, frame=frame)
        shape = (header.n_samples // n_channels, n_channels)
        rate_hz = float(reader.get_signal_sampling_rate(0))
        if stays_on_disk:
            columns = PagedFrames(path, offset=offset, dtype=dtype, shape=shape).columns()
        else:
            columns = list(np.ndarray(shape, dtype, buffer=content, offset=offset).T)
        channels = tuple(_channels(header, reader, columns, 1e6 / rate_hz / n_channels))
        voltages = [samples_of(channel) for channel in channels if channel.unit == "mV"]
        if voltages and stays_on_disk and not hashing.done():
            survey_together(voltages)  # while we wait: the analysis will ask for it first
    return _Contents(
        header=header, reader=reader, channels=channels, rate_hz=rate_hz, source=hashing.result()
    )


def _hashed(path: Path, content: Array) -> Source:
    """Hash a file, and read it into `content` unless that is empty."""
    if not content.size:
        return Source.of(path)
    with path.open("rb") as file:
        if file.readinto(content.data) < content.size:
            raise InputError(f"{path.name} was changed while it was being read. Read it again.")
    return Source(str(path.absolute()), hashlib.sha256(content.data).hexdigest())


def _channels(
    header: Header, reader: Any, columns: list[Array], interval_us: float
) -> Iterator[Channel]:
    """Make a channel of each column. `interval_us` is the time between two stored samples."""
    descriptions = reader.header["signal_channels"]
    for i, (description, samples) in enumerate(zip(descriptions, columns, strict=True)):
        adc = header.inputs[int(description["id"])]
        if samples.dtype.kind != "i":  # floats are stored in their unit
            adc = adc._replace(gain=1, offset=0)
        channel = Channel.of(
            name=str(description["name"]).strip("\0 "),
            samples=samples,
            unit=str(description["units"]).strip("\0 "),
            gain=adc.gain,
            offset=adc.offset,
            lowpass_hz=adc.lowpass_hz,
        )
        skew_us = i * interval_us if header.in_turn else 0.0
        yield replace(channel, highpass_hz=adc.highpass_hz, skew_us=skew_us)


def _filter_warnings(header: Header, reader: Any, channels: tuple[Channel, ...]) -> Iterator[str]:
    for channel, adc in zip(channels, reader.header["signal_channels"]["id"], strict=True):
        if later_hz := header.inputs[int(adc)].filtered_later_hz:
            yield filtered_again(channel.name, later_hz)


def _sweep_starts_s(path: Path, header: Header, n_sweeps: int, tick_s: float) -> Array | None:
    if header.synch_entries == n_sweeps:
        ticks = np.fromfile(path, "<u4", 2 * n_sweeps, offset=header.synch_at)[::2]
        return (ticks * tick_s).round(9)
    if n_sweeps == 1 or header.sweep_interval_s > 0:
        return np.arange(n_sweeps) * max(0.0, header.sweep_interval_s)
    return None


def _on_one_clock(recording: Recording, second_clock: SecondClock) -> Recording:
    """Resample sweeps in which a second sampling rate takes over."""
    n_channels = len(recording.channels)
    change = second_clock.from_sample // n_channels
    second_hz = 1e6 / second_clock.interval_us / n_channels
    sweeps = _split_at(recording, change, second_hz)
    resampled = assemble(sweeps, recording.source, recording.format)
    channels = tuple(
        replace(
            new,
            name=old.name,
            stored_unit=old.stored_unit,
            lowpass_hz=old.lowpass_hz,
            highpass_hz=old.highpass_hz,
        )
        for old, new in zip(recording.channels, resampled.channels, strict=True)
    )
    note = (
        f"{recording.name} changes from {recording.rate_hz / 1e3:g} to {second_hz / 1e3:g} kHz "
        "within each sweep (a split clock). It is read at the faster rate."
    )
    return replace(
        resampled,
        channels=channels,
        warnings=(*recording.warnings, note),
        sweep_starts_s=recording.sweep_starts_s,
        tags=recording.tags,
        started=recording.started,
        is_triggered=recording.is_triggered,
    )


def _split_at(recording: Recording, change: int, second_hz: float) -> list[list[Signal]]:
    """Cut each channel of each sweep in two, with the second rate from sample `change` on."""
    sweeps: list[list[Signal]] = [[] for _ in recording.sweeps]
    for i, channel in enumerate(recording.channels):
        samples = samples_of(channel)
        # Channels that are sampled in turn keep their share of either interval.
        share = channel.skew_us * 1e-6 * recording.rate_hz
        for signals, (start, stop) in zip(sweeps, recording.sweeps, strict=True):
            whole = Signal(
                name=str(i),
                unit=channel.unit,
                samples=samples.stored[start:stop],
                rate_hz=recording.rate_hz,
                gain=samples.gain,
                offset=samples.offset,
            )
            before = whole.part(0, change)
            after = whole.part(change, stop)._replace(rate_hz=second_hz)
            for part in (before, after):
                signals.append(part._replace(start_s=part.start_s + share / part.rate_hz))
    return sweeps


def _sweep_lengths(path: Path, header: Header, reader: Any, n_channels: int) -> Array:
    """Return the length of each sweep, in samples of one channel.

    The file gives the lengths in several ways; the first that adds up to its samples is used.
    """
    if header.is_unclosed:
        return np.full(header.n_sweeps, header.per_sweep // n_channels)
    are_equal = header.n_sweeps * header.per_sweep == header.n_samples
    if header.mode != Mode.GAP_FREE and are_equal and header.synch_entries <= 0:
        # ABF 1.3 has no list of its sweeps, and neo joins them into one.
        return np.full(header.n_sweeps, header.per_sweep // n_channels)
    layout = reader.get_analogsignal_buffer_description
    lengths = np.array([layout(0, i, "0")["shape"][0] for i in range(reader.segment_count(0))])
    if lengths.sum() == header.n_samples // n_channels:
        return lengths
    # neo takes the lengths of variable-length events for times, but some files count samples.
    listed = np.fromfile(path, "<u4", 2 * header.synch_entries, offset=header.synch_at)[1::2]
    if listed.sum() == header.n_samples:
        return listed.astype(int) // n_channels
    raise InputError(
        f"{path.name} is damaged: its sweeps add up to {listed.sum():,} samples, not to the "
        f"{header.n_samples:,} that it declares. Open it in Clampfit and save a copy."
    )


def _tags(
    path: Path, header: Header, tick_s: float, size: int
) -> tuple[tuple[Tag, ...], tuple[str, ...]]:
    """Return the file's tags and any warning. The samples are still of use without the tags."""
    if header.n_tags <= 0:
        return (), ()
    if not 0 < header.tags_at <= size - header.n_tags * _TAG.itemsize:
        return (), (f"The tags of {path.name} could not be read, so it is read without them.",)
    tags = np.fromfile(path, _TAG, header.n_tags, offset=header.tags_at)
    times_s = (tags["time"] * tick_s).round(9).tolist()
    texts = [letters(text.partition(b"\0")[0]).strip() for text in tags["text"]]
    return tuple(map(Tag, times_s, texts)), ()
