"""The entries of an archive's log. Each is a JSON text that says what was done, and when."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from aisid.archive.codec import identity
from aisid.data.belonging import Mention
from aisid.data.lifted import lifted_inputs, own_inputs
from aisid.data.result import Result, Source
from aisid.data.rows import is_statistic

Input = tuple[str, str]  # a file's SHA-256, and the part of it that was used


@dataclass(frozen=True, kw_only=True)
class Subject:
    """What the log says of a saved result: enough to tell its cell and what it replaces."""

    id: str
    kind: str
    cell: str
    label: str
    inputs: tuple[Input, ...]
    tags: Mapping[str, str]
    lifted: tuple[Input, ...] = ()
    # These three are those of its `Mention`.
    path: str = ""
    day: str = ""
    naming: str = ""
    is_statistic: bool = False

    @classmethod
    def of(cls, result: Result) -> Subject:
        subject = cls(
            id=identity(result),
            kind=result.kind,
            cell=result.cell,
            label=result.label,
            inputs=_as_inputs(own_inputs(result)),
            tags=dict(result.tags),
            lifted=_as_inputs(lifted_inputs(result)),
        )
        return subject.with_origin_of(result)

    def with_origin_of(self, result: Result) -> Subject:
        """Fill in the fields that the log of format 1 lacks."""
        mention = Mention.of(result)
        return replace(
            self,
            path=mention.path,
            day=mention.day,
            naming=str(mention.naming),
            is_statistic=is_statistic(result),
        )

    @classmethod
    def from_log(cls, fields: Mapping[str, Any]) -> Subject:
        inputs = tuple(map(tuple, fields["inputs"]))
        lifted = tuple(map(tuple, fields.get("lifted", ())))
        return cls(**{**fields, "inputs": inputs, "lifted": lifted})

    def for_log(self) -> dict[str, Any]:
        """Its fields, without those that have their empty defaults."""
        always = ("cell", "label", "inputs", "tags")
        return {name: value for name, value in vars(self).items() if value or name in always}

    @property
    def files(self) -> set[str]:
        return {sha256 for sha256, _ in self.inputs}

    @property
    def handles(self) -> list[object]:
        """Keys to look it up by. Two results of the same thing share at least one."""
        if not self.inputs:
            return [(self.kind, self.cell, self.label)]
        return [(self.kind, sha256) for sha256, _ in self.inputs]

    def is_about_the_same_as(self, other: Subject) -> bool:
        """Tell whether two results that share an input describe the same thing.

        They do if they have the same label, or if the inputs of one include all those of the other.
        """
        inputs = set(self.inputs)
        other_inputs = set(other.inputs)
        return self.label == other.label or inputs <= other_inputs or other_inputs <= inputs


def _as_inputs(sources: Iterable[Source]) -> tuple[Input, ...]:
    return tuple((source.sha256, source.part) for source in sources)


def saving(
    results: Sequence[Result], replaces: Iterable[str] = (), own_tags: Collection[str] = ()
) -> str:
    """The entry for saving results.

    A result that lacks one of `own_tags` does not inherit it from the one that it replaces.
    """
    blank = dict.fromkeys(sorted(own_tags), "")
    saved = []
    for subject in map(Subject.of, results):
        saved.append(replace(subject, tags={**blank, **subject.tags}).for_log())
    return _entry(saved=saved, replaces=sorted(replaces))


def tagging(ids: Sequence[str], tags: dict[str, str], reason: str, *, whole_cells: bool) -> str:
    """The entry for setting tags. Those of `whole_cells` also hold for their later results."""
    return _entry(tagged=list(ids), tags=tags, reason=reason, whole_cells=whole_cells)


def renaming(ids: Sequence[str], cell: str, *, whole_cells: bool) -> str:
    """The entry for giving results to a cell. Later results of `whole_cells` follow them."""
    return _entry(renamed=list(ids), cell=cell, whole_cells=whole_cells)


def moving(paths: Mapping[str, str]) -> str:
    """The entry for input files that now lie elsewhere: each old path, with its new one."""
    return _entry(moved=dict(paths))


def _entry(**fields: Any) -> str:
    return json.dumps({"time": datetime.now(UTC).isoformat(), **fields})
