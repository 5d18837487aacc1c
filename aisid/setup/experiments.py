"""Sort files into experiments, and tell when each of their conditions holds."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple

from aisid.data.conditions import Span, is_control
from aisid.data.recording import Tag
from aisid.data.result import Place
from aisid.errors import InputError, UsageError
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.setup.sheet import said

Conditions = Iterable[str] | Mapping[str, tuple[float | None, float | None]]

_SECONDS = r"\s*(-?\d+(?:[.,]\d*)?|)\s*s?\s*"  # empty for an open end
_SPAN = re.compile(rf"\s*(\S.*?)\s*={_SECONDS}:{_SECONDS}")
# These tags describe one row of the sheet, so no whole experiment has them.
_OF_ONE_ROW = ("condition", "sweeps", "from_s", "to_s", "series")


class Treated(NamedTuple):
    """A recording with its condition, which is empty unless the sheet gives it."""

    member: Member
    condition: str


@dataclass
class Experiment:
    """The recordings of one site of one cell, each with the condition that the sheet gives it."""

    cell: str
    label: str
    place: Place
    tags: dict[str, str]
    members: list[Treated] = field(default_factory=list)


def spans_given(conditions: Conditions) -> list[Span]:
    """Parse NAME=FROM:TO, or a mapping of names to those times. The first is the baseline."""
    spans = [_parse_span(text) for text in _as_texts(conditions)]
    if len({span.name for span in spans}) == 1:
        raise UsageError("Give --condition at least twice: first the baseline, then the others.")
    if clash := overlapping(spans):
        raise UsageError(f"{clash} Let each end before the next starts.")
    return spans


def _as_texts(conditions: Conditions) -> Iterable[str]:
    """Write each condition as on the command line, so that all forms are checked alike."""
    if isinstance(conditions, str):
        return [conditions]
    if isinstance(conditions, Mapping):
        return [f"{name}={':'.join(map(_end_as_text, ends))}" for name, ends in conditions.items()]
    return conditions


def _end_as_text(time_s: float | None) -> str:
    if time_s is None:
        return ""
    return f"{time_s:f}"


def _parse_span(text: str) -> Span:
    match = _SPAN.fullmatch(text)
    if not match:
        raise UsageError(f"--condition {text!r} should be NAME=FROM:TO, as in drug=300:600.")
    name, start, stop = match.groups()
    from_s = float(start.replace(",", ".") or -math.inf)
    to_s = float(stop.replace(",", ".") or math.inf)
    if from_s >= to_s:
        raise UsageError(f"--condition {text!r} ends before it starts. Put the earlier first.")
    return Span(name, from_s, to_s)


def overlapping(spans: Sequence[Span]) -> str:
    """A sentence that names the first two spans that overlap. It is empty if none do."""
    for one, other in combinations(spans, 2):
        if max(one.from_s, other.from_s) < min(one.to_s, other.to_s):
            return f"The conditions {one} and {other} overlap."
    return ""


def spans_by_tags(tags: Sequence[Tag]) -> list[Span]:
    """Each tag starts a condition of its name. The time before the first is the baseline."""
    tags = [Tag(-math.inf, "baseline"), *sorted(tags)]
    seen: Counter[str] = Counter()
    spans = []
    for index, (tag, following) in enumerate(pairwise([*tags, Tag(math.inf, "")])):
        name = tag.text or f"tag {index}"
        seen[name] += 1
        if seen[name] > 1:
            name += f" {seen[name]}"
        spans.append(Span(name, tag.time_s, following.time_s))
    return spans


def experiments(cells: Mapping[str, Sequence[PlannedSite]], own_spans: bool) -> list[Experiment]:
    """Join the sites that the sheet gives conditions; each other one is an experiment of its own.

    With `own_spans`, the flags have given the conditions, and they apply within each site.
    """
    found: dict[object, Experiment] = {}
    for cell, sites in cells.items():
        for site in sites:
            condition = "" if own_spans else said(site.said, "condition")
            key = cell, _spot(site, condition)
            if key not in found:
                found[key] = _begun_at(cell, site, condition)
            _join(found[key], site, condition)
    for experiment in found.values():
        _require_conditions(experiment)
        experiment.members.sort(key=lambda treated: not is_control(treated.condition))
    return list(found.values())


def _spot(site: PlannedSite, condition: str) -> object:
    """What the sites of one experiment have in common, within their cell."""
    if name := site.said.get("site"):
        return name, site.place, None
    if condition:
        return "", site.place, site.members[0].lfp
    return site.label


def _begun_at(cell: str, site: PlannedSite, condition: str) -> Experiment:
    """An experiment without members, which has its label, place and tags from its first site."""
    return Experiment(
        cell=cell,
        label=site.said.get("site") or site.label.removesuffix(f" ({condition})"),
        place=site.place,
        tags={name: text for name, text in site.tags.items() if name.casefold() not in _OF_ONE_ROW},
    )


def _join(experiment: Experiment, site: PlannedSite, condition: str) -> None:
    """Add a site's recordings. The experiment keeps only the tags on which its sites agree."""
    tags = site.tags
    experiment.tags = {
        name: text for name, text in experiment.tags.items() if tags.get(name) == text
    }
    experiment.members += [Treated(member, condition) for member in site.members]


def _require_conditions(experiment: Experiment) -> None:
    """Raise if the sheet gives a condition to some of the recordings, but not to all."""
    unmarked = [member for member, condition in experiment.members if not condition]
    if 0 < len(unmarked) < len(experiment.members):
        file = unmarked[0].file
        raise InputError(f"The sheet gives {file.name} no condition. Fill it in on every row.")


def as_one(separate: Sequence[Experiment]) -> Experiment:
    """Take files that have neither tags nor a sheet as the conditions of one site, in order."""
    members = []
    for experiment in separate:
        members += [Treated(member, experiment.label) for member, _ in experiment.members]
    return replace(separate[0], members=members)


def named_apart(each: Sequence[Experiment], unnamed: str) -> list[Experiment]:
    """Give a cell to each experiment whose cell is `unnamed`.

    It takes the name of its first file's folder, or that of the file if others share the folder.
    """
    files = {_first_file(experiment) for experiment in each if experiment.cell == unnamed}
    n_files_in = Counter(file.resolve().parent for file in files)

    def with_cell(experiment: Experiment) -> Experiment:
        if experiment.cell != unnamed:
            return experiment
        file = _first_file(experiment)
        folder = file.resolve().parent
        if n_files_in[folder] == 1:
            return replace(experiment, cell=folder.name)
        return replace(experiment, cell=file.stem)

    return [with_cell(experiment) for experiment in each]


def _first_file(experiment: Experiment) -> Path:
    return experiment.members[0].member.file
