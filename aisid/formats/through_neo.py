"""neo's objects, and the formats that neo reads for aisid: AxoGraph and Spike2.

neo is imported on use: that takes as long as analysing a recording.
"""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Recording, Tag
from aisid.data.result import Source
from aisid.formats.assembly import assemble
from aisid.formats.signals import Signal


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back neo's log, which speaks of header fields to neo's own developers."""
    log = logging.getLogger("neo")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def read_axograph(path: Path) -> Recording:
    return read_with_neo(path, "AxographIO")


def read_spike2(path: Path) -> Recording:
    return read_with_neo(path, "Spike2IO")


def read_with_neo(path: Path, io_name: str) -> Recording:
    """Read a file with the class of this name in `neo.io`."""
    import neo

    with quietly():
        block = getattr(neo.io, io_name)(str(path)).read_block()
    return _converted(block.segments, Source.of(path), io_name.removesuffix("IO"))


def from_neo(data: Any) -> Recording:
    """Convert a Block (its segments are sweeps), a Segment, or one or more AnalogSignals."""
    import neo

    segments = data.segments if isinstance(data, neo.Block) else [data]
    sha256 = _hash_of(segments)
    source = Source(getattr(data, "name", None) or "neo", sha256)
    return _converted(segments, source, "neo")


def _hash_of(segments: list[Any]) -> str:
    """Hash the signals, since there is no file to hash."""
    digest = hashlib.sha256()
    for segment in segments:
        digest.update(b"sweep")
        for signal in _signals(segment):
            samples = signal.samples
            about = (signal.unit, signal.rate_hz, signal.start_s, samples.dtype.str, len(samples))
            digest.update(repr(about).encode())
            digest.update(samples.tobytes())
    return digest.hexdigest()


def _converted(segments: list[Any], source: Source, format: str) -> Recording:
    sweeps = [_signals(segment) for segment in segments]
    units_of_sweeps = {tuple(signal.unit for signal in sweep) for sweep in sweeps}
    if len(units_of_sweeps) == 1:
        # A signal's name may change with its sweep, as in "Trace 3"; its place does not.
        sweeps = [_named_like(sweeps[0], sweep) for sweep in sweeps]
    tags: set[Tag] = set()
    for segment in segments:
        tags.update(_tags(segment))
    return replace(assemble(sweeps, source, format), tags=tuple(sorted(tags)))


def _named_like(models: list[Signal], signals: list[Signal]) -> list[Signal]:
    return [signal._replace(name=model.name) for model, signal in zip(models, signals, strict=True)]


def _tags(segment: Any) -> Iterator[Tag]:
    """Yield the events that have a text. Those without are triggers or spike times."""
    for event in getattr(segment, "events", ()):
        for time, text in zip(event.times, map(str, event.labels), strict=False):
            if event.name == "Keyboard" and text.isdecimal():  # Spike2 stores the key's code
                text = chr(int(text) % 256)
            if text.strip() and text.isprintable():
                yield Tag(float(time.rescale("s")), text)


def _signals(data: Any) -> list[Signal]:
    """One signal for each column of each AnalogSignal, under a name that no other has."""
    signals: dict[str, Signal] = {}
    for analog in _analog_signals(data):
        rate_hz = float(analog.sampling_rate.rescale("Hz"))
        start_s = float(analog.t_start.rescale("s"))
        for name, samples in zip(_names(analog), np.asarray(analog.magnitude).T, strict=True):
            if not name or name in signals:
                name = f"ch{len(signals)}"
            signals[name] = Signal(
                name, analog.dimensionality.string, samples, rate_hz=rate_hz, start_s=start_s
            )
    return list(signals.values())


def _analog_signals(data: Any) -> list[Any]:
    import neo

    if isinstance(data, neo.Segment):
        given = list(data.analogsignals)
    elif isinstance(data, list | tuple):
        given = list(data)
    else:
        given = [data]
    if not all(isinstance(signal, neo.AnalogSignal) for signal in given):
        raise TypeError(
            "read takes a path, or a neo Block, Segment or AnalogSignals, not "
            f"{type(data).__name__}. For arrays, use Recording.from_arrays."
        )
    return given


def _names(analog: Any) -> list[str]:
    """The name of each column of an AnalogSignal, or "" where it has none."""
    if "channel_names" in analog.array_annotations:
        return [str(name) for name in analog.array_annotations["channel_names"]]
    n_columns = analog.shape[1]
    if n_columns == 1:
        return [str(analog.name or "")]
    return [""] * n_columns
