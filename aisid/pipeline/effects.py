"""The steps of `effect`, end to end."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.analysis.effect.changes import compare_conditions
from aisid.analysis.effect.conditions import (
    Stretch,
    selected_ends_s,
    stretches,
    stretches_with_spikes,
)
from aisid.analysis.spikes.channels import any_lfp
from aisid.analysis.spikes.finding import detections_of, require_spikes
from aisid.data.conditions import Span
from aisid.data.findings import Kind
from aisid.data.recording import Recording
from aisid.data.result import Array, Result
from aisid.data.results import Results
from aisid.errors import InputError, UsageError, blaming
from aisid.options import Options
from aisid.pipeline.clock import Clock
from aisid.pipeline.failures import Failures, OnError
from aisid.pipeline.measuring import SiteMeasurer, reading_settings, spikes_of
from aisid.pipeline.reading import PathName, optional_path, recordings_among
from aisid.setup import experiments as setup
from aisid.setup.experiments import Conditions, Experiment
from aisid.setup.grouping import folder_name, plan, sheets_for, sites_among
from aisid.setup.lifts import Lifts
from aisid.setup.members import Member

_UNNAMED = "\0"  # stands for the cell of a file until it is known whether others share its folder


class Design(NamedTuple):
    """When the conditions hold, besides what the sheet and the files' tags say."""

    given: Sequence[Span]  # for every file
    settle_s: float
    settled: Mapping[Member, Sequence[Span]]  # as an earlier analysis has used them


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
) -> Results:
    """Measure what a drug, or any other change of condition, does, as `aisid effect` does.

    An experiment that cannot be used costs only itself, as a file does in `identify`.

    Parameters
    ----------
    paths
        Files, folders or wildcards.
    conditions
        The start and the end of each condition, in s, by name and with the baseline first. An end
        may be None. Without them, the sheet or the files' tags give the conditions.
    settle_s
        How much to leave out at the start of each condition but the baseline, in s.
    cell
        The cell's name. By default it comes from the sheet, the folder or the file.
    sheet
        The table that names each file's cell, site and condition. By default it is sites.csv.
    on_error
        A function that receives each `InputError` in place of the log. It may raise it, to stop.
    on_progress
        A function that receives the number of experiments that are done, and their total.
    **options
        The command's analysis flags, such as `lfp=1`. aisid.toml is not read.

    Returns
    -------
    Results
        Each experiment's changes, followed by a result for each of its conditions.

    Raises
    ------
    InputError
        If an argument or the sheet is wrong, or if nothing can be used and there is no `on_error`.

    Examples
    --------
    >>> import aisid
    >>> changes, *conditions = aisid.effect("drug/simulated_cell1.abf", settle_s=60)
    >>> [condition.tags["condition"] for condition in conditions]
    ['baseline', 'drug', 'wash']
    >>> changes.sink_change_uv.interval[0] > 0  # the sink has shrunk
    True
    """
    given = setup.spans_given(conditions)
    settings = Options.of(options)
    if settings.many_lfps or settings.averaged or not settle_s >= 0:
        raise UsageError(
            "aisid effect needs single spikes (not --averaged), LFP channels that are named one "
            "by one (not all, or a range), and a --settle-s of 0 or more."
        )
    failures = Failures(on_error)
    # A reference is the same in every condition, so it has no part in any change.
    reader = SiteMeasurer(replace(settings, reference=None), remember=True)
    files = recordings_among(paths, (settings.reference, sheet), failures.report)
    sheets = sheets_for(files, optional_path(sheet))
    files = sites_among(files, sheets, Lifts(files, sheets), failures.report)
    cells = plan(files, sheets, settings, cell or _UNNAMED)
    experiments = setup.experiments(cells, bool(given), partial(_has_tags, reader))
    if not (given or sheets) and _is_a_file_for_each_condition(files, experiments, reader):
        experiments = [replace(setup.as_one(experiments), cell=cell or folder_name(files))]
    experiments = setup.named_apart(experiments, _UNNAMED)
    results: list[Result] = []
    for done, experiment in enumerate(experiments, 1):
        try:
            with blaming(_first_file(experiment)):
                results += compared(experiment, reader, Design(given, settle_s, settled={}))
        except InputError as error:
            failures.report(error)
        if on_progress:
            on_progress(done, len(experiments))
    return failures.beside(results)


def _has_tags(reader: SiteMeasurer, member: Member) -> bool:
    with suppress(InputError):  # A file that no experiment needs may be damaged.
        return bool(reader.recording(member).tags)
    return False


def _first_file(experiment: Experiment) -> str:
    member, _ = experiment.members[0]
    return member.file.name


def _is_a_file_for_each_condition(
    files: Sequence[Path], experiments: Sequence[Experiment], reader: SiteMeasurer
) -> bool:
    """Several files that hold no tags can only be the conditions of one experiment."""
    if not len(files) == len(experiments) > 1:
        return False
    for experiment in experiments:
        for member, _ in experiment.members:
            with suppress(InputError):  # it is reported when its turn comes
                if reader.recording(member).tags:
                    return False
    return True


def compared(experiment: Experiment, reader: SiteMeasurer, design: Design) -> list[Result]:
    """The effect in one experiment, then each of its conditions."""
    parts, wash_in, warnings = _stretches(experiment, reader, design)
    if is_unevenly_corrected(parts, reader.options):
        alike = SiteMeasurer(replace(reader.options, bridge_mohm="always"), remember=True)
        parts, wash_in, warnings = _stretches(experiment, alike, design)
    _require_comparable(experiment, parts)
    about = Result(
        kind=Kind.EFFECT,
        label=experiment.label,
        cell=experiment.cell,
        place=experiment.place,
        tags=experiment.tags,
        warnings=tuple(warnings),
        settings={"settle_s": design.settle_s, **reading_settings(reader.options)},
    )
    return compare_conditions(parts, reader.options.threshold, about, wash_in=wash_in)


def is_unevenly_corrected(parts: Sequence[Stretch], options: Options) -> bool:
    """To correct the bridge only in the files that fail its check would change the threshold."""
    corrected = {part.average.settings["bridge_corrected_mohm"] is not None for part in parts}
    return len(corrected) > 1 and options.bridge_mohm == "auto"


class _Cut(NamedTuple):
    """An experiment in stretches of one condition each."""

    parts: list[Stretch]
    wash_in: list[Stretch]  # what `settle_s` has left out of them
    warnings: list[str]


def _stretches(experiment: Experiment, reader: SiteMeasurer, design: Design) -> _Cut:
    """Cut an experiment's files into stretches of one condition each, and say what was odd."""
    options = reader.options
    given, settle_s, settled = design
    clock = Clock()
    parts: list[Stretch] = []
    wash_in: list[Stretch] = []
    warnings: list[str] = []
    for member, condition in experiment.members:
        recording = reader.recording(member)
        spikes = spikes_of(recording, options)
        require_spikes(recording, spikes)
        found = detections_of(spikes)
        spike_s = recording.time_s(found.trigger)
        begun = [part.span.name for part in parts]
        spans = given or [Span(condition)]
        if member in settled:
            spans = settled[member]
            warnings += _of_silent_tags(recording, spike_s, spans, begun)
        elif not (given or condition):
            spans, silent = _tagged(recording, spike_s, begun)
            warnings += silent
        if settle_s and member not in settled:
            spans = _settled(spans, recording, settle_s, begun)
            _require_spikes_after_settling(spans, recording, settle_s, float(spike_s[-1]))
        lfp = any_lfp(recording, found.vm_index, member.lfp, options.lfp_scale)
        offset_s = clock.offset_s(recording)
        parts += _moved(stretches(recording, spikes, lfp, spans, options), offset_s)
        left_out = _left_out(spans, settle_s, begun)
        arriving = stretches_with_spikes(recording, spikes, lfp, left_out, options)
        wash_in += _moved(arriving, offset_s)
    return _Cut(parts=parts, wash_in=wash_in, warnings=[*warnings, *clock.warnings])


def _moved(parts: Sequence[Stretch], by_s: float) -> list[Stretch]:
    return [part.moved(by_s) for part in parts]


def _kept_whole(spans: Sequence[Span], begun: Sequence[str]) -> Sequence[str]:
    """The conditions that need no time to settle: the baseline, and any that has begun."""
    return begun or [span.name for span in spans[:1]]


def _left_out(settled: Sequence[Span], settle_s: float, begun: Sequence[str]) -> list[Span]:
    """The starts that `_settled` has taken from these spans."""
    whole = _kept_whole(settled, begun)
    return [
        Span(span.name, span.from_s - settle_s, span.from_s)
        for span in settled
        if settle_s and span.name not in whole
    ]


def _settled(
    spans: Sequence[Span], recording: Recording, settle_s: float, begun: Sequence[str]
) -> list[Span]:
    """Leave out the start of each condition, but not of the baseline or of one that has begun."""
    whole = _kept_whole(spans, begun)
    first_sample = next(start for start, stop in recording.selected if start < stop)
    start_s = float(recording.time_s(first_sample))
    settled = []
    for span in spans:
        if span.name in whole:
            settled.append(span)
        else:
            settled.append(span._replace(from_s=max(span.from_s, start_s) + settle_s))
    return settled


def _require_spikes_after_settling(
    spans: Sequence[Span], recording: Recording, settle_s: float, last_spike_s: float
) -> None:
    for span in spans:
        if span.from_s >= min(span.to_s, last_spike_s):
            raise InputError(
                f"{recording.name}: --settle-s {settle_s:g} leaves no spike of {span.name}. Give "
                "a shorter time."
            )


def _require_comparable(experiment: Experiment, parts: Sequence[Stretch]) -> None:
    name = _first_file(experiment)
    if len({part.span.name for part in parts}) < 2:
        raise InputError(
            f"{name} has no second condition: no tag lies among its spikes, and no sheet names "
            "one. Give the conditions' times in seconds, as in --condition baseline=0:300 "
            "--condition drug=400:700."
        )
    if len({part.average.settings["lfp"] is None for part in parts}) > 1:
        raise InputError(
            f"Only some files of {experiment.label} have an LFP. Leave the others out."
        )
    if clash := setup.overlapping([part.span for part in parts]):
        raise InputError(f"{name}: {clash} Correct the spans in the sheet.")


def tagged_spans(recording: Recording) -> list[Span]:
    """The conditions that a file's tags give, with the baseline before the first of them."""
    first_s, last_s = selected_ends_s(recording)
    # A tag at the very start or end of the file is a name or a remark, with no time of its own.
    least_s = (last_s - first_s) / 100
    spans = []
    for span in setup.spans_by_tags(recording.tags):
        if min(span.to_s, last_s) - max(span.from_s, first_s) > least_s:
            spans.append(span)
    return spans


def carried_on(spans: list[Span], begun: Sequence[str]) -> list[Span]:
    """Before its first tag, a file is under the condition in which the file before it ended.

    A file that repeats an earlier tag is another trial, and starts from the baseline again.
    """
    if not (begun and spans):
        return spans
    first, *later_ones = spans
    if np.isfinite(first.from_s) or any(span.name in begun for span in later_ones):
        return spans
    return [first._replace(name=begun[-1]), *later_ones]


def _tagged(
    recording: Recording, spike_s: Array, begun: Sequence[str]
) -> tuple[list[Span], list[str]]:
    """The conditions that the tags give, and a warning for each in which the cell is silent.

    Those are left out as long as two others remain. Otherwise they stay, for the error to name.
    """
    spans = carried_on(tagged_spans(recording), begun)
    firing = []
    warnings = []
    for span in spans:
        if ((spike_s >= span.from_s) & (spike_s < span.to_s)).any():
            firing.append(span)
        else:
            warnings.append(f"The cell does not fire in {span}, so that condition is left out.")
    if len(firing) < 2:
        return spans, []
    return firing, warnings


def _of_silent_tags(
    recording: Recording, spike_s: Array, spans: Sequence[Span], begun: Sequence[str]
) -> list[str]:
    """The warnings of `_tagged`, if these spans are the conditions that the tags give."""
    tagged, warnings = _tagged(recording, spike_s, begun)
    if [span.name for span in tagged] != [span.name for span in spans]:
        return []
    return warnings
