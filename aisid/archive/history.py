"""The archive's log, and what follows from it: which results are the latest, and their notes."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from aisid.archive.codec import identity
from aisid.data.findings import Kind
from aisid.data.lifted import lifted_inputs, own_inputs
from aisid.data.result import Result, Source
from aisid.errors import listed

Input = tuple[str, str]  # a file's SHA-256, and the part of it that was used

EXCLUDED = "excluded"  # the tag whose value is the reason


@dataclass(frozen=True, kw_only=True)
class Subject:
    """What the log says of a saved result: enough to tell what it replaces, without reading it."""

    id: str
    kind: str
    cell: str
    label: str
    inputs: tuple[Input, ...]
    tags: Mapping[str, str]
    lifted: tuple[Input, ...] = ()

    @classmethod
    def of(cls, result: Result) -> Subject:
        return cls(
            id=identity(result),
            kind=result.kind,
            cell=result.cell,
            label=result.label,
            inputs=_as_inputs(own_inputs(result)),
            tags=dict(result.tags),
            lifted=_as_inputs(lifted_inputs(result)),
        )

    @classmethod
    def from_log(cls, fields: Mapping[str, Any]) -> Subject:
        return cls(
            id=fields["id"],
            kind=fields["kind"],
            cell=fields["cell"],
            label=fields["label"],
            inputs=tuple(map(tuple, fields["inputs"])),
            tags=fields["tags"],
            lifted=tuple(map(tuple, fields.get("lifted", ()))),
        )

    def for_log(self) -> dict[str, Any]:
        fields = dict(vars(self))
        if not self.lifted:
            del fields["lifted"]
        return fields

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
    """The log's entry for saving results.

    A result that lacks one of `own_tags` does not inherit it from the one that it replaces.
    """
    blank = dict.fromkeys(sorted(own_tags), "")
    saved = []
    for subject in map(Subject.of, results):
        saved.append(replace(subject, tags={**blank, **subject.tags}).for_log())
    return _entry(saved=saved, replaces=sorted(replaces))


def tagging(ids: Sequence[str], tags: dict[str, str], reason: str) -> str:
    """The log's entry for setting tags on stored results."""
    return _entry(tagged=list(ids), tags=tags, reason=reason)


def moving(paths: Mapping[str, str]) -> str:
    """The log's entry for input files that now lie elsewhere: each old path, with its new one."""
    return _entry(moved=dict(paths))


def _entry(**fields: Any) -> str:
    return json.dumps({"time": datetime.now(UTC).isoformat(), **fields})


class History:
    """The state of an archive, rebuilt by applying the entries of its log in order."""

    def __init__(self, entries: Iterable[str] = ()) -> None:
        self.stored: dict[str, Subject] = {}
        self.latest: dict[str, None] = {}  # an ordered set
        self.tags: dict[str, dict[str, str]] = defaultdict(dict)  # the newest of each; "" removes
        self._by_handle: dict[object, set[str]] = defaultdict(set)  # the ids of the latest
        self._seen: set[int] = set()
        for entry in entries:
            self.apply(entry)

    def apply(self, text: str) -> bool:
        """Take in one entry, and tell whether it changed anything."""
        if hash(text) in self._seen:  # merged already, by a writer that died before it tidied up
            return False
        self._seen.add(hash(text))
        entry = json.loads(text)
        if "tagged" in entry:
            for key in entry["tagged"]:
                self.tags[key] |= entry["tags"]
            return True
        subjects = [Subject.from_log(fields) for fields in entry.get("saved", ())]
        return self._save({subject.id: subject for subject in subjects}, entry.get("replaces", ()))

    def _save(self, saved: Mapping[str, Subject], replaces: Iterable[str]) -> bool:
        """Make these results the latest, in place of those that they supersede."""
        outdated = set(replaces)
        is_news = False
        for key, subject in saved.items():
            for old in self._superseded_by(subject):
                if old.id not in saved:
                    outdated.add(old.id)
                    self.tags[key] |= _inherited(self.tags[old.id], subject, old)
            outdated |= self._taken_for_sites(subject.lifted)
            has_its_tags = subject.tags.items() <= self.tags[key].items()
            is_news |= key not in self.latest or not has_its_tags
            self.tags[key] |= subject.tags
        outdated = (outdated & self.latest.keys()) - saved.keys()
        for key in outdated:
            self._retire(self.stored[key])
        for subject in saved.values():
            self._admit(subject)
        return is_news or bool(outdated)

    def _admit(self, subject: Subject) -> None:
        self.stored[subject.id] = subject
        self.latest[subject.id] = None
        for handle in subject.handles:
            self._by_handle[handle].add(subject.id)

    def _retire(self, subject: Subject) -> None:
        del self.latest[subject.id]
        for handle in subject.handles:
            self._by_handle[handle].discard(subject.id)

    def _with_handles(self, handles: Iterable[object]) -> list[Subject]:
        keys: set[str] = set()
        for handle in handles:
            keys |= self._by_handle[handle]
        return [self.stored[key] for key in sorted(keys)]

    def _superseded_by(self, subject: Subject) -> list[Subject]:
        rivals = self._with_handles(subject.handles)
        return [rival for rival in rivals if subject.is_about_the_same_as(rival)]

    def _sites_from(self, files: Iterable[str]) -> list[Subject]:
        return self._with_handles((Kind.SITE, sha256) for sha256 in files)

    def _taken_for_sites(self, lifted: Sequence[Input]) -> set[str]:
        """The results that treated these lifted recordings as sites, before a sheet named them."""
        sites = self._sites_from(sha256 for sha256, _ in lifted)
        return {site.id for site in sites if set(site.inputs) <= set(lifted)}

    def _latest_of(self, kind: Kind) -> list[Subject]:
        return [self.stored[key] for key in self.latest if self.stored[key].kind == kind]

    def current_tags(self, key: str) -> dict[str, str]:
        return {name: value for name, value in self.tags[key].items() if value}

    def _is_excluded(self, subject: Subject) -> bool:
        return bool(self.tags[subject.id].get(EXCLUDED))

    def excluded_files(self) -> set[str]:
        """The hashes of the excluded sites, in cells that still have others."""
        sites = self._latest_of(Kind.SITE)
        kept = [site for site in sites if not self._is_excluded(site)]
        cells = {site.cell for site in kept}
        return _files(site for site in sites if site.cell in cells) - _files(kept)

    def clashes(self, results: Sequence[Result]) -> Iterator[str]:
        """Yield a warning for each effect of saving these cells that the user may not intend."""
        subjects = [Subject.of(result) for result in results]
        accounted_for = self.excluded_files()
        for result in results:
            accounted_for |= {source.sha256 for source in result.inputs}
        old_cells = self._latest_of(Kind.CELL)
        for new in (subject for subject in subjects if subject.kind == Kind.CELL):
            for old in old_cells:
                yield from self._clash(new, old, accounted_for)

    def _clash(self, new: Subject, old: Subject, accounted_for: set[str]) -> Iterator[str]:
        missing = old.files - accounted_for
        if not new.files & old.files:
            if new.cell == old.cell:
                yield (
                    f"The archive has other files under the name {old.cell}. Identify "
                    "all the files of a cell together, and give each cell its own --cell."
                )
        elif missing and new.is_about_the_same_as(old):
            yield (
                f"This replaces the result for {old.cell} from {len(old.files)} "
                "files. Identify them all to restore it; --no-archive leaves it be."
                + self._left_behind(missing, accounted_for)
            )

    def _left_behind(self, missing: set[str], accounted_for: set[str]) -> str:
        """Name the sites that a cell has lost, but that exports would still list."""
        sites = [site for site in self._sites_from(missing) if not self._is_excluded(site)]
        labels = sorted(site.label for site in sites if not site.files & accounted_for)
        if not labels:
            return ""
        return f" Exports still list {listed(labels)}; use aisid exclude to leave a site out."


def _files(subjects: Iterable[Subject]) -> set[str]:
    return set().union(*(subject.files for subject in subjects))


def _inherited(tags: dict[str, str], new: Subject, old: Subject) -> dict[str, str]:
    """Return the tags that a new result takes over from the old one that it replaces.

    Tags outlast a new analysis, but an exclusion does not spread to other files by pooling.
    """
    inherited = dict(tags)
    if new.kind != Kind.CELL and not new.files <= old.files:
        inherited.pop(EXCLUDED, None)
    return inherited
