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
from typing import Any

import numpy as np

from aisid.data.recording import Channel, Recording, Tag, samples_of
from aisid.data.result import Array, Source
from aisid.data.samples import survey_together
from aisid.errors import InputError, UnfinishedError
from aisid.files.decoding import letters
from aisid.formats.abf_header import Header, parse
from aisid.formats.abf_protocol import with_protocol
from aisid.formats.assembly import Signal, assemble
from aisid.formats.on_disk import IN_MEMORY, PagedFrames

_TAG = np.dtype([("time", "<i4"), ("text", "S56"), ("type", "<i2"), ("number", "<i2")])
_MODES = {
    1: "variable-length events",
    2: "fixed-length events",
    3: "gap-free",
    4: "high-speed oscilloscope",
    5: "episodic",
}
_GAP_FREE, _EPISODIC = 3, 5
_KEPT = ("name", "stored_unit", "lowpass_hz", "highpass_hz")  # of a channel that is resampled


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
    """Read what the header declares, whether or not the recording goes on."""
    size = path.stat().st_size
    content = np.empty(size * (size <= IN_MEMORY), np.uint8)  # a larger file stays on disk
    with ThreadPoolExecutor(1) as thread:  # it reads and hashes while neo is being imported
        hashing = thread.submit(_hashed, path, content)
        header, reader = parse(path, size)
        layout = reader.get_analogsignal_buffer_description(0, 0, "0")
        at, dtype, width = layout["file_offset"], np.dtype(layout["dtype"]), layout["shape"][1]
        shape, rate_hz = (
            (header.n_samples // width, width),
            float(reader.get_signal_sampling_rate(0)),
        )
        if content.size:
            columns = list(np.ndarray(shape, dtype, content, at).T)
        else:
            columns = PagedFrames(path, at, dtype, shape).columns()
        channels = tuple(_channels(header, reader, columns, 1e6 / rate_hz / width))
        voltages = [samples_of(channel) for channel in channels if channel.unit == "mV"]
        if voltages and not (content.size or hashing.done()):
            survey_together(voltages)  # while we wait: the analysis will ask for it first
    source = hashing.result()
    lengths = _sweep_lengths(path, header, reader, width)
    tick_s = header.tick_us * 1e-6 or 1 / (rate_hz * width)
    inputs = [header.inputs[int(adc)] for adc in reader.header["signal_channels"]["id"]]
    tags, warnings = _tags(path, header, tick_s, size)
    warnings += tuple(
        f"{channel.name} was filtered again after recording, at {own.filtered_later_hz:g} Hz. That "
        "may have moved and widened its events, so the original file is the better one to use."
        for channel, own in zip(channels, inputs, strict=True)
        if own.filtered_later_hz
    )
    recording = Recording(
        channels,
        rate_hz,
        np.cumsum(np.r_[0, lengths]),
        source,
        f"ABF {header.version:.3g}, {_MODES[header.mode]}",
        _sweep_starts_s(path, header, len(lengths), tick_s),
        tags,
        warnings,
        started=header.started,
    )
    if header.second_clock and header.mode != _GAP_FREE:
        change, interval_us = header.second_clock
        return _on_one_clock(recording, change // width, 1e6 / interval_us / width)
    if header.mode == _EPISODIC:  # the only mode in which Clampex plays a waveform
        return with_protocol(recording, path)
    return recording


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
    for i, (about, samples) in enumerate(
        zip(reader.header["signal_channels"], columns, strict=True)
    ):
        own = header.inputs[int(about["id"])]
        name, unit = (str(about[key]).strip("\0 ") for key in ("name", "units"))
        # Floats are stored in their unit.
        gain, offset = (own.gain, own.offset) if samples.dtype.kind == "i" else (1, 0)
        channel = Channel.of(
            name, samples, unit, gain=gain, offset=offset, lowpass_hz=own.lowpass_hz
        )
        yield replace(
            channel, highpass_hz=own.highpass_hz, skew_us=header.in_turn * i * interval_us
        )


def _sweep_starts_s(path: Path, header: Header, n_sweeps: int, tick_s: float) -> Array | None:
    if header.synch_entries == n_sweeps:
        ticks = np.fromfile(path, "<u4", 2 * n_sweeps, offset=header.synch_at)[::2]
        return (ticks * tick_s).round(9)
    known = n_sweeps == 1 or header.sweep_interval_s > 0
    return np.arange(n_sweeps) * max(0.0, header.sweep_interval_s) if known else None


def _on_one_clock(recording: Recording, change: int, second_hz: float) -> Recording:
    """Resample sweeps in which a second sampling rate takes over at sample `change`."""
    sweeps: list[list[Signal]] = [[] for _ in recording.sweeps]
    for i, channel in enumerate(recording.channels):
        samples = samples_of(channel)
        for signals, (start, stop) in zip(sweeps, recording.sweeps, strict=True):
            stored, scale = samples.stored[start:stop], (samples.gain, samples.offset)
            whole = Signal(str(i), channel.unit, stored, recording.rate_hz, 0, *scale)
            parts = whole.part(0, change), whole.part(change, stop)._replace(rate_hz=second_hz)
            # Channels that are sampled in turn keep their share of either interval.
            share = channel.skew_us * 1e-6 * recording.rate_hz
            signals += [
                part._replace(start_s=part.start_s + share / part.rate_hz) for part in parts
            ]
    even = assemble(sweeps, recording.source, recording.format)
    channels = tuple(
        replace(new, **{key: getattr(old, key) for key in _KEPT})
        for old, new in zip(recording.channels, even.channels, strict=True)
    )
    note = (
        f"{recording.name} changes from {recording.rate_hz / 1e3:g} to {second_hz / 1e3:g} kHz "
        "within each sweep (a split clock). It is read at the faster rate."
    )
    resampled = replace(even, channels=channels, warnings=(*recording.warnings, note))
    return replace(
        resampled,
        sweep_starts_s=recording.sweep_starts_s,
        tags=recording.tags,
        started=recording.started,
    )


def _sweep_lengths(path: Path, header: Header, reader: Any, n_channels: int) -> Array:
    """Return the length of each sweep, in samples of one channel.

    The file gives the lengths in several ways; the first that adds up to its samples is used.
    """
    even = header.mode != _GAP_FREE and header.n_sweeps * header.per_sweep == header.n_samples
    if header.synch_entries <= 0 and even:  # as in ABF 1.3, whose sweeps neo joins into one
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
        return (), (f"The tags of {path.name} could not be read.",)
    tags = np.fromfile(path, _TAG, header.n_tags, offset=header.tags_at)
    texts = (letters(text.partition(b"\0")[0]).strip() for text in tags["text"])
    return tuple(map(Tag, (tags["time"] * tick_s).round(9).tolist(), texts)), ()
