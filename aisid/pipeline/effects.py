"""The steps of `effect`, end to end."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from aisid.analysis.effect.changes import compare_conditions
from aisid.analysis.effect.conditions import Stretch, stretches
from aisid.analysis.spikes.channels import any_lfp
from aisid.analysis.spikes.finding import detections_of, require_spikes
from aisid.data.conditions import Span
from aisid.data.recording import Recording
from aisid.data.result import Array, Result
from aisid.errors import InputError, UsageError, blaming
from aisid.options import Options
from aisid.pipeline.measuring import SiteMeasurer, spikes_of
from aisid.pipeline.reading import OnError, PathName, raising, recordings_among
from aisid.setup import experiments as setup
from aisid.setup.experiments import Conditions, Experiment
from aisid.setup.grouping import folder_name, plan, sheets_for, sites_among
from aisid.setup.lifts import Lifts

_UNNAMED = "\0"  # stands for the cell of a file until it is known whether others share its folder


def effect(
    paths: PathName | Iterable[PathName],
    *,
    conditions: Conditions = (),
    settle_s: float = 0.0,
    cell: str | None = None,
    sheet: PathName | None = None,
    on_error: OnError | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> list[Result]:
    """Compare the conditions of each experiment: its result, followed by one for each condition.

    `conditions` maps names to their start and end in seconds, the baseline first. Without it, they
    come from the sheet or from the files' tags. `settle_s` leaves out the start of each but the
    baseline. The other arguments are those of `identify`.
    """
    given, o, report = setup.spans_given(conditions), Options(**options), on_error or raising
    if o.many_lfps or o.averaged or not settle_s >= 0:
        raise UsageError(
            "effect takes single spikes, --lfp channel by channel, and a --settle-s of 0 or more."
        )
    # A reference is the same in every condition, so it has no part in any change.
    reader = SiteMeasurer(replace(o, reference=None), remember=True)
    files = recordings_among(paths, (o.reference, sheet), report)
    sheets = sheets_for(files, Path(sheet) if sheet else None)
    files = sites_among(files, sheets, Lifts(files, sheets), report)
    each = setup.experiments(plan(files, sheets, o, cell or _UNNAMED), bool(given))
    if not (given or sheets) and len(files) == len(each) > 1 and not _any_tags(reader, each):
        each = [replace(setup.as_one(each), cell=cell or folder_name(files))]
    results = []
    for done, experiment in enumerate(each := setup.named_apart(each, _UNNAMED), 1):
        try:
            with blaming(experiment.members[0][0].file.name):
                results += _compared(experiment, reader, given, settle_s)
        except InputError as error:
            report(error)
        if on_progress:
            on_progress(done, len(each))
    return results


def _any_tags(reader: SiteMeasurer, each: Sequence[Experiment]) -> bool:
    for member, _ in (pair for own in each for pair in own.members):
        with suppress(InputError):  # it is reported when its turn comes
            if reader.recording(member).tags:
                return True
    return False


def _compared(
    experiment: Experiment, reader: SiteMeasurer, given: Sequence[Span], settle_s: float
) -> list[Result]:
    o, clock = reader.options, _Clock()
    parts: list[Stretch] = []
    warnings: list[str] = []
    for member, named in experiment.members:
        recording = reader.recording(member)
        require_spikes(recording, spikes := spikes_of(recording, o))
        found = detections_of(spikes)
        spans = given or [Span(named)]
        if not (given or named):
            spans, silent = _tagged(recording, recording.time_s(found.trigger))
            warnings += silent
        last_s = float(recording.time_s(found.trigger[-1]))
        begun = [part.span.name for part in parts]
        start_s = float(recording.time_s(next(a for a, b in recording.selected if a < b)))
        spans = [
            span._replace(from_s=max(span.from_s, start_s) + settle_s)
            if settle_s and span.name not in [*begun, (begun or [spans[0].name])[0]]
            else span
            for span in spans
        ]
        if short := [s.name for s in spans if s.from_s >= min(s.to_s, last_s) and settle_s]:
            raise InputError(
                f"{recording.name}: --settle-s {settle_s:g} leaves no spike of {short[0]}."
            )
        lfp = any_lfp(recording, found.vm_index, member.lfp, o.lfp_scale)
        parts += stretches(recording, spikes, lfp, spans, o, clock.offset_s(recording))
    corrected = {part.average.settings["bridge_corrected_mohm"] is not None for part in parts}
    if len(corrected) > 1 and o.bridge_mohm == "auto":
        # To correct only the files that fail the check would itself change the threshold.
        alike = SiteMeasurer(replace(o, bridge_mohm="always"), remember=True)
        return _compared(experiment, alike, given, settle_s)
    name = experiment.members[0][0].file.name
    if len({part.span.name for part in parts}) < 2:
        raise InputError(
            f"{name} has no second condition: no tag among its spikes, and none in a sheet. Give "
            "them in seconds, as in --condition baseline=0:300 --condition drug=400:700."
        )
    if len({part.average.settings["lfp"] is None for part in parts}) > 1:
        raise InputError(
            f"Only some files of {experiment.label} have an LFP. Leave the others out."
        )
    if clash := setup.overlapping([part.span for part in parts]):
        raise InputError(f"{name}: {clash} Correct the spans in the sheet.")
    about = Result(
        kind="effect",
        label=experiment.label,
        cell=experiment.cell,
        place=experiment.place,
        tags=experiment.tags,
        warnings=(*warnings, *clock.warnings),
        settings={"settle_s": settle_s},
    )
    return compare_conditions(parts, o.threshold, about)


def _tagged(recording: Recording, spike_s: Array) -> tuple[list[Span], list[str]]:
    """The conditions that the tags give, and a warning for each in which the cell is silent.

    Those are left out as long as two others remain. Otherwise they stay, for the error to name.
    """
    sweeps = np.array([sweep for sweep in recording.selected if sweep[0] < sweep[1]])
    first_s, last_s = recording.time_s(sweeps[[0, -1], [0, 1]] - [0, 1])
    # A tag at the very start or end of the file is a name or a remark, with no time of its own.
    least_s = (last_s - first_s) / 100
    spans = setup.spans_by_tags(recording.tags)
    spans = [s for s in spans if min(s.to_s, last_s) - max(s.from_s, first_s) > least_s]
    firing = [s for s in spans if ((spike_s >= s.from_s) & (spike_s < s.to_s)).any()]
    silent = [
        f"The cell does not fire in {span}, so that is left out."
        for span in spans
        if span not in firing
    ]
    return (firing, silent) if len(firing) > 1 else (spans, [])


class _Clock:
    """Puts the files of an experiment on one clock: by their times of day, or else end to end."""

    def __init__(self) -> None:
        self.warnings: tuple[str, ...] = ()
        self._zero: datetime | None = None
        self._spans: dict[object, tuple[float, float, float]] = {}

    def offset_s(self, recording: Recording) -> float:
        key = recording.source.sha256, recording.label
        if key not in self._spans:
            first_s, last_s = recording.time_s(np.array([0, recording.sweep_edges[-1]])).tolist()
            self._zero = self._zero if self._spans else recording.started
            offset_s = 0.0
            if self._zero and recording.started:
                offset_s = (recording.started - self._zero).total_seconds()
            if any(
                a < last_s + offset_s and first_s + offset_s < b for _, a, b in self._spans.values()
            ):
                offset_s = max(end_s for _, _, end_s in self._spans.values()) - first_s
                self.warnings = (
                    "The files do not say when they were recorded, so each is taken to follow the "
                    "last without a pause. Drift during any pause is not allowed for.",
                )
            self._spans[key] = offset_s, first_s + offset_s, last_s + offset_s
        return self._spans[key][0]
