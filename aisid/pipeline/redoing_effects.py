"""Measure an effect again, in the spans of time that its stored result lists."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from aisid.data.conditions import Span
from aisid.data.findings import Kind
from aisid.data.recording import Recording
from aisid.data.result import Result, Source
from aisid.data.selection import Selection
from aisid.errors import InputError
from aisid.options import Options
from aisid.pipeline.clock import Clock
from aisid.pipeline.effects import Design, compared
from aisid.pipeline.locating import Locate, data_in, located
from aisid.pipeline.measuring import SiteMeasurer
from aisid.pipeline.reading import read
from aisid.pipeline.stored_settings import (
    Changes,
    Part,
    channel_choice,
    member_of,
    options_of,
    require_same_channels,
    shared_selection,
)
from aisid.setup.experiments import Experiment, Treated
from aisid.setup.members import Member


def redo_effect(old: Result, changes: Changes, locate: Locate) -> Callable[[], list[Result]]:
    # As in `effect` itself, these have no part in a change.
    changes = {name: changes[name] for name in changes.keys() - {"reference", "averaged", "rule"}}
    return partial(_effect_again, old, located(old.inputs, locate), changes)


def redo_condition(old: Result, related: Sequence[Result]) -> bool | None:
    """A condition is made together with its effect, or not at all."""
    effects = [other for other in related if other.kind == Kind.EFFECT]
    if any(data_in(effect.inputs) == data_in(old.inputs) for effect in effects):
        return False
    return None


def _effect_again(old: Result, files: Mapping[Source, Path], changes: Changes) -> list[Result]:
    shared = shared_selection(old.inputs)
    options = options_of(old, shared, changes)
    _require_same_selection(shared, options)
    recordings = {}
    for source, file in files.items():
        member = member_of(source, file, shared, changes)
        recording = read(file, series=member.series, rate_hz=options.rate_hz)
        lfp = changes.get("lfp", channel_choice(Part.of(source).channel, [recording]))
        recordings[member._replace(lfp=lfp)] = recording
    vm = changes.get("vm", channel_choice(old.settings.get("vm"), list(recordings.values())))
    experiment = Experiment(
        cell=old.cell,
        label=old.label,
        place=old.place,
        tags={},
        members=[Treated(member, condition="") for member in recordings],
    )
    settled = _spans_of_each(old, recordings, shared)
    design = Design(given=(), settle_s=old.settings["settle_s"], settled=settled)
    results = compared(experiment, SiteMeasurer(replace(options, vm=vm), remember=True), design)
    require_same_channels(results[0], old, changes)
    return results


def _require_same_selection(stored: Selection, options: Options) -> None:
    """The stored spans end where the selection did, so they cannot follow one that is replaced."""
    wanted = Selection.of(options.sweeps, options.from_s, options.to_s)
    for name, value in vars(stored).items():
        if value is not None and value != getattr(wanted, name):
            raise InputError(
                f"Its conditions are known only within its selection ({stored}). To analyse other "
                "sweeps or times, run aisid effect on the files."
            )


def _spans_of_each(
    old: Result, recordings: Mapping[Member, Recording], shared: Selection
) -> dict[Member, list[Span]]:
    """Hand the stored spans, which are on the experiment's clock, back to their files."""
    stored = [Span(**row) for row in old.rows("spans")]
    clock = Clock()
    spans_of = {}
    for member, whole in recordings.items():
        recording = whole.select(**vars(shared)).select(**vars(member.selection))
        spans_of[member] = _within(recording, stored, clock.offset_s(recording))
    counts = [len(spans) for spans in spans_of.values()]
    if sum(counts) != len(stored) or not all(counts):
        raise InputError(
            "The times of the stored conditions do not fit the files as they are read today. Run "
            "aisid effect on them again."
        )
    return spans_of


def _within(recording: Recording, stored: Sequence[Span], offset_s: float) -> list[Span]:
    """Those spans that lie in the selected part of a recording, on the clock of its file."""
    sweeps = [(start, stop) for start, stop in recording.selected if start < stop]
    first_s, last_s = recording.time_s([sweeps[0][0], sweeps[-1][1] - 1]).tolist()
    # A stored span runs from its first sample to its last, and rounding must lose neither.
    margin_s = 0.5 / recording.rate_hz
    spans = []
    for name, from_s, to_s in stored:
        span = Span(name, from_s - offset_s - margin_s, to_s - offset_s + margin_s)
        if span.from_s > first_s - 2 * margin_s and span.to_s < last_s + 2 * margin_s:
            spans.append(span)
    return spans
