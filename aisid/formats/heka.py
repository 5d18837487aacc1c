"""HEKA PatchMaster bundles, through Myokit. A file holds groups of series of sweeps."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Channel, Recording
from aisid.data.result import Array, Source
from aisid.data.waveform import Waveform
from aisid.errors import InputError
from aisid.formats.assembly import Signal, assemble
from aisid.formats.series import Series, choose_series, described


def read_heka(path: Path, series: int | str | None = None) -> Recording:
    from myokit.formats.heka import PatchMasterFile

    # Myokit warns, of every file, that its reader is new.
    with warnings.catch_warnings(action="ignore"), PatchMasterFile(str(path)) as file:
        every = {
            f"{g}.{s}": own for g, group in enumerate(file, 1) for s, own in enumerate(group, 1)
        }
        if not every:
            raise InputError(f"{path.name} holds no series. Store some sweeps in it.")
        offered = [Series((place, own.label()), len(own)) for place, own in every.items()]
        index = choose_series(path, offered, series)
        chosen = list(every.values())[index]
        sweeps = [
            list(_signals(sweep, (sweep.time() - chosen[0].time()).total_seconds()))
            for sweep in chosen
        ]
        stimulus = chosen.stimulus()
        format = f"PatchMaster {file.version().partition(',')[0]}"
    source = Source.of(path, f"series {index + 1}" if len(every) > 1 else "")
    recording = replace(assemble(sweeps, source, format), series=described(offered))
    return _with_protocol(recording, stimulus)


def _with_protocol(recording: Recording, stimulus: Any) -> Recording:
    """Add the current of each output in current clamp, or the reason why it is unknown."""
    from myokit import units

    commands, missing = [], ""
    for number, output in enumerate(stimulus or ()):
        if output.unit() != units.nA:
            continue
        try:
            waveform: Any = Waveform(_drawn(recording, output, stimulus.sweep_count()))
        except (NotImplementedError, ValueError, IndexError):
            missing = "its protocol varies the stimulus in a way that aisid cannot follow"
            continue
        if waveform.levels.any():
            name = f"protocol {number}" if number else "protocol"
            commands.append(Channel.of(name, waveform, "nA"))
    return replace(recording, commands=tuple(commands), commands_missing=missing)


def _drawn(recording: Recording, output: Any, n_planned: int) -> Iterator[Array]:
    """An output's current in each sweep, in nA, counted from the amplifier's holding current."""
    levels = np.array([segment.values(n_planned, 0.0, False) for segment in output])
    lengths = np.array([segment.samples(n_planned, 1 / recording.rate_hz) for segment in output])
    if levels.any() and not output.supported():
        raise NotImplementedError(output.support_str())
    for sweep, (start, stop) in enumerate(recording.sweeps):
        # Each segment's length is rounded to a sample. A sweep that was stopped early is shorter.
        unplanned = stop - start - lengths[:, sweep].sum()
        if unplanned > len(lengths):
            raise ValueError("the sweep is longer than its protocol")
        drawn = np.repeat(levels[:, sweep], lengths[:, sweep])
        yield np.pad(drawn, (0, max(0, unplanned)), "edge")[: stop - start]


def _signals(sweep: Any, start_s: float) -> Iterator[Signal]:
    from myokit import units

    names: list[str] = []
    for trace in (trace for trace in sweep if len(trace) > 1):
        names.append(trace.label() if trace.label() not in ("", *names) else f"ch{len(names)}")
        unit = {units.V: "V", units.A: "A"}.get(trace.value_unit(), "")
        clock = len(trace) / trace.duration(), start_s + trace.times()[0]
        yield Signal(names[-1], unit, np.array(trace.values()), *clock)
