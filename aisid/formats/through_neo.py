"""neo's objects, and the formats that neo reads for aisid: AxoGraph, Spike2 and Igor.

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
from aisid.formats.assembly import Signal, assemble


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


def read_with_neo(path: Path, io_name: str) -> Recording:
    import neo

    with quietly():
        block = getattr(neo.io, io_name)(str(path)).read_block()
    return _converted(block.segments, Source.of(path), io_name.removesuffix("IO"))


def from_neo(data: Any) -> Recording:
    """Convert a Block (its segments are sweeps), a Segment, or one or more AnalogSignals."""
    import neo

    segments = data.segments if isinstance(data, neo.Block) else [data]
    digest = hashlib.sha256()
    for signal in (signal for segment in segments for signal in _signals(segment)):
        digest.update(repr(signal[2:]).encode() + signal.unit.encode() + signal.samples.tobytes())
    source = Source(getattr(data, "name", None) or "neo", digest.hexdigest())
    return _converted(segments, source, "neo")


def _converted(segments: list[Any], source: Source, format: str) -> Recording:
    sweeps = [_signals(segment) for segment in segments]
    if len({tuple(signal.unit for signal in sweep) for sweep in sweeps}) == 1:
        # A signal's name may change with its sweep, as in "Trace 3"; its place does not.
        first = sweeps[0]
        sweeps = [[s._replace(name=first[i].name) for i, s in enumerate(own)] for own in sweeps]
    tags = {tag for segment in segments for tag in _tags(segment)}
    return replace(assemble(sweeps, source, format), tags=tuple(sorted(tags)))


def _tags(segment: Any) -> Iterator[Tag]:
    """Yield the events that have a text. Those without are triggers or spike times."""
    for event in getattr(segment, "events", ()):
        for time, text in zip(event.times, map(str, event.labels), strict=False):
            if event.name == "Keyboard" and text.isdecimal():  # Spike2 stores the key's code
                text = chr(int(text) % 256)
            if text.strip() and text.isprintable():
                yield Tag(float(time.rescale("s")), text)


def _signals(data: Any) -> list[Signal]:
    import neo

    if isinstance(data, neo.Segment):
        given = list(data.analogsignals)
    else:
        given = list(data) if isinstance(data, list | tuple) else [data]
    if not all(isinstance(signal, neo.AnalogSignal) for signal in given):
        raise TypeError(
            "read takes a path, or a neo Block, Segment or AnalogSignals, not "
            f"{type(data).__name__}. For arrays, use Recording.from_arrays."
        )
    signals: dict[str, Signal] = {}
    for signal in given:
        clock = float(signal.sampling_rate.rescale("Hz")), float(signal.t_start.rescale("s"))
        alone = [signal.name or ""] if signal.shape[1] == 1 else [""] * signal.shape[1]
        names = map(str, signal.array_annotations.get("channel_names", alone))
        for name, samples in zip(names, np.asarray(signal.magnitude).T, strict=True):
            name = name if name and name not in signals else f"ch{len(signals)}"
            signals[name] = Signal(name, signal.dimensionality.string, samples, *clock)
    return list(signals.values())
