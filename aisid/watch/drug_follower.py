"""Keep each site's course under a drug up to date, in the time that the verdicts leave over."""

from __future__ import annotations

import logging
import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from aisid.analysis.effect.conditions import Stretch, selected_ends_s, stretches_with_spikes
from aisid.analysis.effect.steadiness import SHORTEST_S
from aisid.analysis.spikes.channels import any_lfp
from aisid.analysis.spikes.finding import detections_of
from aisid.data.conditions import Span, condition_of, is_control
from aisid.data.recording import Recording
from aisid.errors import InputError
from aisid.formats.reading import read_file
from aisid.options import Options
from aisid.pipeline.clock import Clock, FileTimes
from aisid.pipeline.effects import carried_on, is_unevenly_corrected, tagged_spans
from aisid.pipeline.measuring import SiteMeasurer, spikes_of
from aisid.setup.experiments import Treated, experiments
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.watch.drug_course import DrugCourse, drug_course
from aisid.watch.experiment import Experiment

log = logging.getLogger("aisid")

_FOLLOW_S = 3.0  # between reads of a growing file: a point of the course takes several spikes
_SOON_S = 0.5  # no job begins this near to a file's verdict; that is longer than most jobs take
_LONG_S = 2 * SHORTEST_S  # a single file that is shorter is taken for a visit, not for a baseline

Outcome = DrugCourse | str | None  # a course, why there is none, or that none is called for
_Series = tuple[Treated, ...]  # the recordings of one site in all its conditions


class _Version(NamedTuple):
    """A recording as it was when the experiment last read its file."""

    treated: Treated
    read_at: float


class _Piece(NamedTuple):
    """What is remembered of a recording, on the clock of its file."""

    times: FileTimes
    ends_s: tuple[float, float]  # of its selected part
    spans: list[Span]
    parts: list[Stretch]


class DrugFollower:
    """Each `step` does one small job, such as to read a file or to find its spikes.

    `outcomes` has the outcome for each recording's site, as far as that is known.
    """

    def __init__(self, experiment: Experiment) -> None:
        self.outcomes: dict[Member, Outcome] = {}
        self._experiment = experiment
        self._read = partial(read_file, readers=experiment.readers)
        # A reference is the same in every condition, so it has no part in any change.
        self._options = replace(experiment.options, reference=None)
        self._grouped: dict[str, tuple[object, list[_Series]]] = {}
        self._made_from: dict[Member, list[_Version]] = {}
        self._pieces: dict[tuple[_Version, object], _Piece] = {}
        self._job: Iterator[None] = iter(())
        self._followed_at = -math.inf

    def step(self, now: float) -> bool:
        """Do the next job unless a verdict is due or nearly so. Tell whether one was done."""
        files = self._experiment.folder.files.values()
        is_closing = any(not file.done and file.finished(now + _SOON_S) for file in files)
        if is_closing or self._experiment.busy(now) or self._options.averaged:
            return False
        for _ in self._job:
            return True
        for series in self._all_series():
            if self._is_due(series, now):
                self._job = self._update(series)
                next(self._job)
                return True
        return False

    def _all_series(self) -> list[_Series]:
        """The series of every cell, with the newest first."""
        planned = self._experiment.planned
        found = [series for cell, sites in planned.items() for series in self._series(cell, sites)]
        return found[::-1]

    def _series(self, cell: str, sites: Sequence[PlannedSite]) -> list[_Series]:
        sites = [site for site in sites if not site.excluded]
        basis = [(list(site.members), dict(site.said)) for site in sites]
        if cell not in self._grouped or self._grouped[cell][0] != basis:
            self._grouped[cell] = basis, _grouped(cell, sites)
        return self._grouped[cell][1]

    def _versions(self, series: _Series) -> list[_Version]:
        files = self._experiment.folder.files
        present = [treated for treated in series if treated.member.file in files]
        return [_Version(treated, files[treated.member.file].read_at) for treated in present]

    def _is_due(self, series: _Series, now: float) -> bool:
        versions = self._versions(series)
        if all(self._made_from.get(member) == versions for member, _ in series):
            return False
        files = self._experiment.folder.files
        if all(files[version.treated.member.file].done for version in versions):
            return True
        if now - self._followed_at < _FOLLOW_S:
            return False
        self._followed_at = now
        return True

    def _update(self, series: _Series) -> Iterator[None]:
        versions = self._versions(series)
        outcome: Outcome
        try:
            outcome = yield from self._course(versions)
        except Exception as error:  # The verdicts must go on, whatever has gone wrong here.
            log.debug("The time course failed.", exc_info=True)
            outcome = f"The time course cannot be drawn: {error}"
        for member, _ in series:
            self.outcomes[member] = outcome
            self._made_from[member] = versions
        self._forget()
        yield

    def _course(self, versions: Sequence[_Version]) -> Generator[None, None, DrugCourse | None]:
        pieces = yield from self._pieces_of(versions, self._options)
        if is_unevenly_corrected([part for piece in pieces for part in piece.parts], self._options):
            alike = replace(self._options, bridge_mohm="always")
            pieces = yield from self._pieces_of(versions, alike)
        parts, spans = _on_one_clock(versions, pieces)
        if not parts or not _is_worth_showing(spans, n_files=len(pieces)):
            return None
        return drug_course(parts, spans, self._options.threshold)

    def _pieces_of(
        self, versions: Sequence[_Version], options: Options
    ) -> Generator[None, None, list[_Piece]]:
        pieces = []
        for version in versions:
            key = version, options.bridge_mohm
            if key not in self._pieces:
                recording = SiteMeasurer(options, self._read).recording(version.treated.member)
                yield
                self._pieces[key] = yield from _piece(recording, version.treated, options)
            pieces.append(self._pieces[key])
        return pieces

    def _forget(self) -> None:
        """Keep the averages only of the cell in hand, and of each file only the latest."""
        _, in_hand = self._grouped.get(self._experiment.cell, (None, []))
        kept: set[_Version] = set()
        for series in in_hand:
            for member, _ in series:
                kept.update(self._made_from.get(member, ()))
        self._pieces = {key: piece for key, piece in self._pieces.items() if key[0] in kept}


def _grouped(cell: str, sites: Sequence[PlannedSite]) -> list[_Series]:
    """Group a cell's recordings as `effect` does. A site that it leaves out stands alone."""
    try:
        found = [tuple(each.members) for each in experiments({cell: sites}, own_spans=False)]
    except InputError:
        found = []
    taken = {member for series in found for member, _ in series}
    alone = []
    for site in sites:
        if taken.isdisjoint(site.members):
            condition = condition_of(site.tags)
            alone.append(tuple(Treated(member, condition) for member in site.members))
    return [*alone, *found]


def _piece(
    recording: Recording, treated: Treated, options: Options
) -> Generator[None, None, _Piece]:
    """Average a recording under its condition in the sheet, or else under those of its tags."""
    times = FileTimes.of(recording)
    spans = [Span(treated.condition)] if treated.condition else tagged_spans(recording)
    spikes = spikes_of(recording, options)
    yield
    lfp = any_lfp(recording, detections_of(spikes).vm_index, treated.member.lfp, options.lfp_scale)
    parts = []
    for span in spans:
        parts += stretches_with_spikes(recording, spikes, lfp, [span], options)
        yield
    return _Piece(times=times, ends_s=selected_ends_s(recording), spans=spans, parts=parts)


def _on_one_clock(
    versions: Sequence[_Version], pieces: Sequence[_Piece]
) -> tuple[list[Stretch], list[Span]]:
    clock = Clock()
    parts: list[Stretch] = []
    spans: list[Span] = []
    for version, piece in zip(versions, pieces, strict=True):
        offset_s = clock.offset_of(piece.times)
        named = piece.spans
        if not version.treated.condition:
            named = carried_on(piece.spans, [span.name for span in spans])
        names = {old.name: new.name for old, new in zip(piece.spans, named, strict=True)}
        for name, *ends_s in named:
            from_s, to_s = np.clip(ends_s, *piece.ends_s) + offset_s
            spans.append(Span(name, from_s, to_s))
        for part in piece.parts:
            renamed = part._replace(span=part.span._replace(name=names[part.span.name]))
            parts.append(renamed.moved(offset_s))
    return parts, spans


def _is_worth_showing(spans: Sequence[Span], *, n_files: int) -> bool:
    """Whether there is a second condition, or a baseline is being gathered."""
    first = spans[0]
    if any(span.name != first.name for span in spans):
        return True
    return is_control(first.name) and (n_files > 1 or first.to_s - first.from_s >= _LONG_S)
