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
from aisid.formats.assembly import numbered
from aisid.formats.nwb_filters import StatedFilters, with_filters
from aisid.formats.nwb_monitors import as_current, currents_in_volts, note_on
from aisid.formats.nwb_series import signals_of, start_of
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
    clamp_currents: list[Signal] = field(default_factory=list)  # of pipettes in voltage clamp
    was_stopped: bool = False


class Gathered(NamedTuple):
    """The signals of each sweep, and what the user must be told of them."""

    signals: list[list[Signal]]
    notes: list[str]
    other_currents: set[str]  # the names of those that the file does not give as a stimulus


def sweeps_of(
    path: Path,
    pairs: list[Pair],
    *,
    clamped: list[Part],
    electrodes: list[list[Signal]],
    filters: StatedFilters,
) -> Gathered:
    """Gather what was recorded together.

    `clamped` holds the series in voltage clamp, which make no sweeps of their own.
    """
    groups = _gathered(path, pairs, filters)
    mended = _mend_currents_in_volts(list(groups.values()))
    _add_clamp_currents(path, groups, clamped, filters)
    pipettes = {pair.response.series.electrode.name for pair in pairs}
    sweeps: list[list[Signal]] = []
    stopped_early = []
    for _, together in sorted(groups.items()):
        for responses in _split_at_pauses(together.responses):
            if together.was_stopped:
                stopped_early.append(len(sweeps))
            beside = _during(responses, electrodes, pipettes)
            sweeps.append([*responses, *beside, *together.stimuli, *together.clamp_currents])
    notes = [note_on(name) for name in mended]
    if stopped_early:
        notes.append(
            f"The recording stopped early in {numbered(stopped_early)}. The padding after its end "
            "is left out."
        )
    clamp_names = {run.name for together in groups.values() for run in together.clamp_currents}
    return Gathered(sweeps, notes, other_currents=clamp_names | pipettes.intersection(mended))


def _mend_currents_in_volts(groups: list[_Together]) -> list[str]:
    """Give such channels their true unit, and return their names."""
    lists = [runs for together in groups for runs in (together.responses, together.stimuli)]
    names = currents_in_volts([run for runs in lists for run in runs])
    for runs in lists:
        runs[:] = [as_current(run) if run.name in names else run for run in runs]
    return names


def _gathered(path: Path, pairs: list[Pair], filters: StatedFilters) -> dict[_When, _Together]:
    """Read the responses and their stimuli, and group them by their place in the experiment."""
    first_pipette = min(pair.response.series.electrode.name for pair in pairs)
    groups: dict[_When, _Together] = defaultdict(_Together)
    repeats: Counter[tuple[str, int, float]] = Counter()
    for response, stimulus in pairs:
        pipette = response.series.electrode.name
        runs = _pipette_signals(path, response, pipette, filters)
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
    return dict(groups)


def _pipette_signals(path: Path, part: Part, name: str, filters: StatedFilters) -> list[Signal]:
    stated = filters.of(name, part.series.electrode.filtering)
    runs = signals_of(path, part.series, [name], span=part.span)
    return [with_filters(run, stated) for run in runs]


def _add_clamp_currents(
    path: Path, groups: dict[_When, _Together], clamped: list[Part], filters: StatedFilters
) -> None:
    """Add what another pipette recorded in voltage clamp during a sweep, which may be an LFP."""
    in_current_clamp = {run.name for together in groups.values() for run in together.responses}
    for (pipette, when), parts in _by_pipette_and_time(clamped).items():
        is_ambiguous = len(parts) > 1 or when._replace(repeat=2) in groups
        if when not in groups or is_ambiguous:
            continue
        if any(run.name == pipette for run in groups[when].responses):
            continue  # it was in one mode at a time, so the file's times are placeholders
        name = pipette
        if pipette in in_current_clamp:
            name = f"{pipette} in voltage clamp"
        groups[when].clamp_currents += _pipette_signals(path, parts[0], name, filters)


def _by_pipette_and_time(parts: list[Part]) -> dict[tuple[str, _When], list[Part]]:
    found = defaultdict(list)
    for part in parts:
        if len(part.series.data):
            start_s = round(start_of(part.series, part.span), 6)
            when = _When(int(part.series.sweep_number or 0), start_s, repeat=1)
            found[part.series.electrode.name, when].append(part)
    return found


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


def _during(
    responses: list[Signal], electrodes: list[list[Signal]], pipettes: set[str]
) -> list[Signal]:
    """The extracellular signals of the series that overlap a sweep, under names of their own."""
    leading = [run for run in responses if run.name == responses[0].name]
    start_s = leading[0].start_s
    stop_s = leading[-1].stop_s
    found: list[Signal] = []
    for number, signals in enumerate(electrodes, 1):
        if not any(signal.start_s < stop_s and start_s < signal.stop_s for signal in signals):
            continue
        taken = pipettes | {signal.name for signal in found}
        for signal in signals:
            if signal.name in taken:  # an electrode may have a raw and a filtered series
                signal = signal._replace(name=f"{signal.name}.{number}")
            found.append(signal)
    return found
