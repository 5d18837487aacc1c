"""Gather the series of an NWB file that were recorded together into sweeps."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import SHORTEST_SWEEP
from aisid.data.result import Array
from aisid.formats.nwb_series import signals_of
from aisid.formats.signals import Signal

_LATE_STIMULUS_S = 1e-3  # one that starts no later than this after its response shares its clock


class Part(NamedTuple):
    """The samples of a series that one sweep takes: all, unless the table of recordings says."""

    series: Any
    span: slice = np.s_[:]


class Pair(NamedTuple):
    """What one pipette recorded in one sweep, and the current that it passed, if that is known."""

    response: Part
    stimulus: Part | None


class _When(NamedTuple):
    """The place of a response in the experiment. Those of one sweep have the same."""

    sweep_number: int
    start_s: float
    repeat: int  # converters that know no times give every sweep the same number and start


@dataclass
class _Together:
    """What all the pipettes recorded and passed at one time."""

    responses: list[Signal] = field(default_factory=list)
    stimuli: list[Signal] = field(default_factory=list)
    was_stopped: bool = False


def sweeps_of(
    path: Path, pairs: list[Pair], electrodes: list[list[Signal]]
) -> tuple[list[list[Signal]], list[int]]:
    """Gather what was recorded together. Also list the sweeps that were stopped early."""
    sweeps: list[list[Signal]] = []
    stopped_early = []
    for together in _gathered(path, pairs):
        for responses in _split_at_pauses(together.responses):
            if together.was_stopped:
                stopped_early.append(len(sweeps))
            sweeps.append([*responses, *_during(responses[0], electrodes), *together.stimuli])
    return sweeps, stopped_early


def _gathered(path: Path, pairs: list[Pair]) -> list[_Together]:
    """Read the responses and their stimuli, and group them in the order of the experiment."""
    first_pipette = min(pair.response.series.electrode.name for pair in pairs)
    groups: dict[_When, _Together] = defaultdict(_Together)
    repeats: Counter[tuple[str, int, float]] = Counter()
    for response, stimulus in pairs:
        pipette = response.series.electrode.name
        runs = signals_of(path, response.series, [pipette], span=response.span)
        if not runs:
            continue
        sweep_number = int(response.series.sweep_number or 0)
        start_s = round(runs[0].start_s, 6)
        repeats[pipette, sweep_number, start_s] += 1
        together = groups[_When(sweep_number, start_s, repeats[pipette, sweep_number, start_s])]
        if stimulus is not None:
            name = "stimulus" if pipette == first_pipette else f"stimulus {pipette}"
            together.stimuli += _stimulus_signals(path, stimulus, name, response_start_s=start_s)
        if not response.series.offset:  # with an offset, a stored zero may be a real value
            n_recorded = _unpadded_length(runs[-1].samples)
            if n_recorded < len(runs[-1].samples):
                runs[-1] = runs[-1].part(0, n_recorded)
                together.was_stopped = True
        together.responses += runs
    return [groups[when] for when in sorted(groups)]


def _stimulus_signals(
    path: Path, stimulus: Part, name: str, response_start_s: float
) -> list[Signal]:
    """Read a stimulus, and move it to the time of its response if it has times of its own.

    One that was saved as a template has such times, from zero.
    """
    runs = signals_of(path, stimulus.series, [name], span=stimulus.span)
    lies_apart = bool(runs) and not (
        runs[0].start_s - _LATE_STIMULUS_S <= response_start_s < runs[-1].stop_s
    )
    if not (lies_apart or stimulus.span.start):
        return runs
    shift_s = response_start_s - runs[0].start_s
    return [run._replace(start_s=run.start_s + shift_s) for run in runs]


def _unpadded_length(samples: Array) -> int:
    """The length of a response without the zeros or NaN that fill a sweep after it was stopped."""
    if not _is_padding(samples[-SHORTEST_SWEEP:]).all():  # noise never stays at zero for so long
        return len(samples)
    return int(np.flatnonzero(~_is_padding(samples[:])).max(initial=-1)) + 1


def _is_padding(values: Array) -> Array:
    return (values == 0) | np.isnan(values)


def _split_at_pauses(runs: list[Signal]) -> Iterator[list[Signal]]:
    """Start a sweep wherever the first pipette's timestamps pause. The others go with each."""
    leading = [run for run in runs if run.name == runs[0].name]
    others = [run for run in runs if run.name != runs[0].name]
    unbroken: list[Signal] = []
    for run in leading:
        if unbroken and _has_pause(unbroken[-1], run):
            yield [*unbroken, *others]
            unbroken = []
        unbroken.append(run)
    yield [*unbroken, *others]


def _has_pause(before: Signal, after: Signal) -> bool:
    """Whether one run fails to continue the other, by more than half a sample."""
    return abs(after.start_s - before.stop_s) * before.rate_hz > 0.5


def _during(response: Signal, electrodes: list[list[Signal]]) -> list[Signal]:
    """The extracellular signals of the series that overlap a response."""
    found: list[Signal] = []
    for number, signals in enumerate(electrodes, 1):
        if not any(_overlap(signal, response) for signal in signals):
            continue
        taken = {signal.name for signal in found}
        for signal in signals:
            if signal.name in taken:  # an electrode may have a raw and a filtered series
                signal = signal._replace(name=f"{signal.name}.{number}")
            found.append(signal)
    return found


def _overlap(one: Signal, other: Signal) -> bool:
    return one.start_s < other.stop_s and other.start_s < one.stop_s
