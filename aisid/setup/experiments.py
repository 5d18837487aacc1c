"""Sort files into experiments, and tell when each of their conditions holds."""

from __future__ import annotations

import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple

from aisid.data.conditions import Span, is_control
from aisid.data.recording import Tag
from aisid.data.result import Place
from aisid.errors import UsageError, listed
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.setup.sheet import COLUMNS, said
from aisid.setup.spots import Spot

log = logging.getLogger("aisid")

Conditions = Iterable[str] | Mapping[str, tuple[float | None, float | None]]

_SECONDS = r"\s*(-?\d+(?:[.,]\d*)?|)\s*s?\s*"  # empty for an open end
_SPAN = re.compile(rf"\s*(\S.*?)\s*={_SECONDS}:{_SECONDS}")
# These tags describe one row of the sheet, so no whole experiment has them.
_OF_ONE_ROW = ("condition", "sweeps", "from_s", "to_s", "series")
_UNMARKED = "control"  # the name of the condition of a site's recordings that have none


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
        raise UsageError(f"{clash} Let each condition end before the next starts.")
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
        raise UsageError(f"--condition {text!r} ends before it starts. Put the earlier time first.")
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


def experiments(
    cells: Mapping[str, Sequence[PlannedSite]],
    own_spans: bool,
    has_tags: Callable[[Member], bool] = lambda _: False,
) -> list[Experiment]:
    """Join the recordings that were made at one spot under the conditions that the sheet gives.

    Without any such, each site is an experiment of its own. So it is with `own_spans`, where the
    flags have given the conditions. Beside marked sites, the others count only if they have tags.
    """
    marked: list[Experiment] = []
    unmarked: list[Experiment] = []
    for cell, sites in cells.items():
        at_spots = []
        if not own_spans:
            at_spots = [_at_spot(cell, spot) for spot in _marked_spots(sites)]
        marked += at_spots
        unmarked += _of_the_other_sites(cell, sites, at_spots)
    if not marked:
        return unmarked
    tagged = [each for each in unmarked if any(has_tags(member) for member, _ in each.members)]
    return _with_a_comparison(marked, [each for each in unmarked if each not in tagged]) + tagged


def _marked_spots(sites: Sequence[PlannedSite]) -> list[Spot]:
    spots = {id(spot): spot for site in sites for spot in site.spots.values()}
    return [spot for spot in spots.values() if spot.is_marked]


def _at_spot(cell: str, spot: Spot) -> Experiment:
    """The unmarked recordings are the control. Only the tags on which all rows agree are kept."""
    conditions = {member: said(entry, "condition") for member, entry in spot.entries.items()}
    control = next(filter(is_control, filter(None, conditions.values())), _UNMARKED)
    members = [Treated(member, condition or control) for member, condition in conditions.items()]
    members.sort(key=lambda treated: not is_control(treated.condition))
    first, *others = spot.entries.values()
    tags = {}
    for name, text in _lasting(first).items():
        if all(other.get(name) == text for other in others):
            tags[name] = text
    return Experiment(cell=cell, label=spot.label, place=spot.place, tags=tags, members=members)


def _of_the_other_sites(
    cell: str, sites: Sequence[PlannedSite], at_spots: Sequence[Experiment]
) -> list[Experiment]:
    """An experiment for each site, of those of its recordings that are in none yet."""
    taken = {member for experiment in at_spots for member, _ in experiment.members}
    found: dict[object, Experiment] = {}
    for site in sites:
        members = [Treated(member, "") for member in site.members if member not in taken]
        if members and not site.excluded:
            label = site.said.get("site") or site.label
            begun = Experiment(cell, label, site.place, _lasting(site.said))
            found.setdefault((label, site.place), begun).members += members
    return list(found.values())


def _lasting(entry: Mapping[str, str]) -> dict[str, str]:
    """Those tags of a row that may hold for a whole experiment."""
    tags = {name: text for name, text in entry.items() if text and name not in COLUMNS}
    return {name: text for name, text in tags.items() if name.casefold() not in _OF_ONE_ROW}


def _with_a_comparison(
    marked: Sequence[Experiment], unmarked: Sequence[Experiment]
) -> list[Experiment]:
    """Leave out the sites that were only visited, and say so. If all were, an error will follow."""
    treated = [each for each in marked if _has_treatment(each)] or list(marked)
    visited = [*unmarked, *(each for each in marked if each not in treated)]
    if visited:
        names = listed([each.label for each in visited])
        log.info(
            "The sheet gives no second condition at these sites, which are left out: %s.", names
        )
    _warn_of_missing_controls(treated, visited)
    return treated


def _warn_of_missing_controls(treated: Sequence[Experiment], visited: Sequence[Experiment]) -> None:
    """A first condition of any name is a fair baseline, unless the sheet has controls elsewhere."""
    has_controls = any(is_control(each.members[0].condition) for each in [*treated, *visited])
    for each in treated:
        first = each.members[0].condition
        if has_controls and not is_control(first):
            log.warning(
                "The site %s has no control, so %s is taken as its baseline. If its control is "
                "another file, give both the same site in the sheet. If that condition is left "
                "over from the cell before, clear it there.",
                each.label,
                first,
            )


def _has_treatment(experiment: Experiment) -> bool:
    conditions = {condition for _, condition in experiment.members}
    return len(conditions) > 1 or not all(map(is_control, conditions))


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
