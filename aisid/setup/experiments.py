"""Sort files into experiments, and tell when each of their conditions holds."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from pathlib import Path

from aisid.data.conditions import Span, is_control
from aisid.data.recording import Tag
from aisid.data.result import Place
from aisid.errors import InputError, UsageError
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.setup.sheet import said

Conditions = Iterable[str] | Mapping[str, tuple[float | None, float | None]]

_NUMBER = r"\s*(-?\d+(?:[.,]\d*)?|)\s*s?\s*"
_OF_ONE_ROW = (
    "condition",
    "sweeps",
    "from_s",
    "to_s",
    "series",
)  # tags that no whole experiment has


@dataclass
class Experiment:
    """The recordings of one site of one cell, each with the condition that the sheet gives it."""

    cell: str
    label: str
    place: Place
    tags: dict[str, str]
    members: list[tuple[Member, str]] = field(default_factory=list)


def spans_given(conditions: Conditions) -> list[Span]:
    """Parse NAME=FROM:TO, or a mapping of names to those times. The first is the baseline."""
    spans = []
    if isinstance(conditions, Mapping):
        ends = {
            name: ["" if s is None else f"{s:f}" for s in own] for name, own in conditions.items()
        }
        conditions = [f"{name}={':'.join(own)}" for name, own in ends.items()]
    for text in [conditions] if isinstance(conditions, str) else conditions:
        if not (match := re.fullmatch(rf"\s*(\S.*?)\s*={_NUMBER}:{_NUMBER}", text)):
            raise UsageError(f"--condition {text!r} should be NAME=FROM:TO, as in drug=300:600.")
        start, stop = (end.replace(",", ".") for end in match.groups()[1:])
        spans.append(Span(match[1], float(start or -math.inf), float(stop or math.inf)))
        if spans[-1].from_s >= spans[-1].to_s:
            raise UsageError(f"--condition {text!r} ends before it starts. Put the earlier first.")
    if len({span.name for span in spans}) == 1:
        raise UsageError("Give --condition at least twice: first the baseline, then the others.")
    if clash := overlapping(spans):
        raise UsageError(f"{clash} Let each end before the next starts.")
    return spans


def overlapping(spans: Sequence[Span]) -> str:
    for one, other in combinations(spans, 2):
        if max(one.from_s, other.from_s) < min(one.to_s, other.to_s):
            return f"The conditions {one} and {other} overlap."
    return ""


def spans_by_tags(tags: Sequence[Tag]) -> list[Span]:
    """Each tag starts a condition of its name. The time before the first is the baseline."""
    tags = [Tag(-math.inf, "baseline"), *sorted(tags)]
    seen: Counter[str] = Counter()
    spans = []
    for i, (tag, following) in enumerate(pairwise([*tags, Tag(math.inf, "")])):
        seen[name := tag.text or f"tag {i}"] += 1
        spans.append(Span(name + f" {seen[name]}" * (seen[name] > 1), tag.time_s, following.time_s))
    return spans


def experiments(cells: Mapping[str, Sequence[PlannedSite]], own_spans: bool) -> list[Experiment]:
    """Join the sites that the sheet gives conditions; each other one is an experiment of its own.

    With `own_spans`, the flags have given the conditions, and they apply within each site.
    """
    found: dict[object, Experiment] = {}
    for cell, sites in cells.items():
        for site in sites:
            condition = "" if own_spans else said(site.said, "condition")
            named = site.said.get("site", "")
            where = (named, site.place, site.members[0].lfp if not named else None)
            tags = {k: v for k, v in site.tags.items() if k.casefold() not in _OF_ONE_ROW}
            new = Experiment(
                cell, named or site.label.removesuffix(f" ({condition})"), site.place, tags
            )
            own = found.setdefault((cell, where if condition or named else site.label), new)
            own.tags = {k: v for k, v in own.tags.items() if tags.get(k) == v}
            own.members += [(member, condition) for member in site.members]
    for own in found.values():
        if len({bool(condition) for _, condition in own.members}) > 1:
            file = next(member.file for member, condition in own.members if not condition)
            raise InputError(f"The sheet gives {file.name} no condition. Fill it in on every row.")
        own.members.sort(key=lambda pair: not is_control(pair[1]))
    return list(found.values())


def as_one(separate: Sequence[Experiment]) -> Experiment:
    """Take files that have neither tags nor a sheet as the conditions of one site, in order."""
    members = [(member, own.label) for own in separate for member, _ in own.members]
    return replace(separate[0], members=members)


def named_apart(each: Sequence[Experiment], unnamed: str) -> list[Experiment]:
    """Give each experiment a cell of its own, where nothing but a shared folder names them."""

    def folder(own: Experiment) -> Path:
        return own.members[0][0].file.resolve().parent

    files = {own.members[0][0].file for own in each if own.cell == unnamed}
    folders = Counter(file.resolve().parent for file in files)
    return [
        replace(
            own, cell=folder(own).name if folders[folder(own)] == 1 else own.members[0][0].file.stem
        )
        if own.cell == unnamed
        else own
        for own in each
    ]
