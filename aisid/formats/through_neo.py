"""neo's objects, and the patch-clamp formats that neo reads besides ABF.

neo is imported on use: that takes as long as analysing a recording.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Channel, Recording, Tag
from aisid.data.result import Array, Source
from aisid.errors import InputError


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


def channels_of(reader: Any, columns: Sequence[Array]) -> tuple[Channel, ...]:
    """Name and scale the `columns` of samples by the header of a neo RawIO."""
    return tuple(
        Channel.of(
            str(about["name"]).strip("\0 "),
            columns[i],
            str(about["units"]).strip("\0 "),
            gain=about["gain"],
            offset=about["offset"],
        )
        for i, about in enumerate(reader.header["signal_channels"])
    )


def read_strathclyde(path: Path) -> Recording:
    """Read WinWCP or WinEDR, without neo's one open handle for each sweep."""
    import neo

    wcp = path.suffix.lower() == ".wcp"
    reader = (neo.rawio.WinWcpRawIO if wcp else neo.rawio.WinEdrRawIO)(str(path))
    reader.parse_header()
    content = path.read_bytes()
    sweeps = []
    for i in range(reader.segment_count(0)):
        where = reader.get_analogsignal_buffer_description(0, i, "0")
        sweeps.append(np.ndarray(where["shape"], where["dtype"], content, where["file_offset"]))
    # The header gives each channel's place within a frame (YO), which neo keeps as its id.
    columns = [int(place) for place in reader.header["signal_channels"]["id"]]
    return Recording(
        channels_of(reader, list(np.concatenate(sweeps).T[columns])),
        float(reader.get_signal_sampling_rate(0)),
        np.cumsum([0, *map(len, sweeps)]),
        Source.of(path),
        "WinWCP" if wcp else "WinEDR",
    )


def read_with_neo(path: Path, io_name: str) -> Recording:
    import neo

    with quietly():
        block = getattr(neo.io, io_name)(str(path)).read_block()
    return replace(from_neo(block, path.name), format=io_name.removesuffix("IO"))


def from_neo(data: Any, name: str | None = None) -> Recording:
    """Convert a Block (its segments are sweeps), a Segment, or one or more AnalogSignals."""
    import neo

    name = name or getattr(data, "name", None) or "neo"
    segments = data.segments if isinstance(data, neo.Block) else [data]
    sweeps = [_signals(segment) for segment in segments]
    if not sweeps or not all(sweeps):
        raise InputError(f"{name} has a sweep with no analog signal.")
    rates = [float(s.sampling_rate.rescale("Hz")) for signals in sweeps for s in signals]
    if not np.allclose(rates, rates[0], rtol=1e-6):
        raise InputError(
            f"{name} has signals at different rates ({min(rates):g} and {max(rates):g} Hz). "
            "Keep Vm and the LFP alone, at one rate."
        )
    starts = [[float(s.t_start.rescale("s")) for s in signals] for signals in sweeps]
    if max(np.ptp(times) for times in starts) * rates[0] >= 1:
        raise InputError(f"{name} has signals that start at different times. Cut them to match.")
    if len({tuple(signal.shape[1] for signal in signals) for signals in sweeps}) > 1:
        raise InputError(f"{name} does not have the same channels in every sweep.")

    channels: dict[str, Any] = {}
    units = []
    for same in zip(*sweeps, strict=True):
        for column, label in enumerate(_names(same[0])):
            unique = label if label and label not in channels else f"ch{len(channels)}"
            channels[unique] = [s.rescale(same[0].units).magnitude[:, column] for s in same]
            units.append(same[0].dimensionality.string)
    tags = {
        Tag(float(time.rescale("s")), str(text))
        for segment in segments
        for event in getattr(segment, "events", ())
        for time, text in zip(event.times, event.labels, strict=False)
    }
    return replace(
        Recording.from_arrays(channels, units=units, rate_hz=rates[0], name=name),
        format="neo",
        sweep_starts_s=np.array([times[0] for times in starts]),
        tags=tuple(sorted(tags)),
    )


def _signals(data: Any) -> list[Any]:
    import neo

    if isinstance(data, neo.Segment):
        return list(data.analogsignals)
    signals = list(data) if isinstance(data, list | tuple) else [data]
    if not all(isinstance(signal, neo.AnalogSignal) for signal in signals):
        raise TypeError(
            "read takes a path, or a neo Block, Segment or AnalogSignals, not "
            f"{type(data).__name__}. For arrays, use Recording.from_arrays."
        )
    return signals


def _names(signal: Any) -> list[str]:
    alone = [signal.name or ""] if signal.shape[1] == 1 else [""] * signal.shape[1]
    return [str(name) for name in signal.array_annotations.get("channel_names", alone)]
