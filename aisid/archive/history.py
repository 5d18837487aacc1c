"""What follows from an archive's log: which results are the latest, and their tags and cells."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from aisid.archive.entries import Input, Subject
from aisid.data.belonging import Mention, Naming, folder_behind
from aisid.data.findings import Kind

EXCLUDED = "excluded"  # the tag whose value is the reason

_PARTS_OF_A_CELL = (Kind.SITE, Kind.CONDITION)  # what a sheet says of these is not about the cell


@dataclass(kw_only=True)
class Record:
    """A stored result, with all that has been said of it since it was saved."""

    subject: Subject
    cell: str
    naming: str
    path: str  # of its first file, from which its cell may have got its name
    tags: dict[str, str] = field(default_factory=dict)  # the newest of each; "" removes one
    private_tags: set[str] = field(default_factory=set)  # those that say nothing of its cell
    cell_tags: set[str] = field(default_factory=set)  # those that were given to its whole cell
    moves: list[Mapping[str, str]] = field(default_factory=list)
    saved_at: int = 0  # the number of the entry that has made it the latest

    @property
    def current_tags(self) -> dict[str, str]:
        return {name: value for name, value in self.tags.items() if value}

    @property
    def mention(self) -> Mention:
        return Mention(
            kind=self.subject.kind,
            cell=self.cell,
            tags=self.current_tags,
            files=[sha256 for sha256, _ in self.subject.inputs],
            path=self.path,
            day=self.subject.day,
            naming=self.naming,
        )

    def tag(self, tags: Mapping[str, str], *, private: bool) -> None:
        self.tags |= tags
        if private:
            self.private_tags |= tags.keys()
        else:
            self.private_tags -= tags.keys()

    def path_today(self, path: str) -> str:
        """Where a file lies that this result was saved with."""
        for moved in self.moves:
            path = moved.get(path, path)
        return path

    def keep_the_telling_path(self, earlier: str) -> None:
        """Go back to an earlier path, if only that shows which folder has named the cell."""
        name = self.subject.cell
        if folder_behind(name, self.path) is None and folder_behind(name, earlier) is not None:
            self.path = earlier

    def inherit(self, old: Record) -> None:
        """Take over the tags and the name of a result that this one replaces.

        Tags outlast a new analysis, but an exclusion does not spread to other files by pooling.
        """
        tags = dict(old.tags)
        has_other_files = not self.subject.files <= old.subject.files
        if self.subject.kind != Kind.CELL and has_other_files and EXCLUDED in old.private_tags:
            tags.pop(EXCLUDED, None)
        self.tags |= tags
        self.cell_tags |= old.cell_tags
        self.private_tags = (self.private_tags - tags.keys()) | (old.private_tags & tags.keys())
        if self.subject.cell in (old.subject.cell, old.cell):
            self.keep_the_telling_path(old.path)
            if old.naming == Naming.BY_RENAMING:
                self.cell = old.cell
                self.naming = old.naming


class History:
    """The state of an archive, rebuilt by applying the entries of its log in order."""

    def __init__(self, entries: Iterable[str] = ()) -> None:
        self.stored: dict[str, Record] = {}
        self.latest: dict[str, Record] = {}
        self.cells_changed_at = 0  # the number of the last entry that was not about statistics
        self.n_moves = 0
        self._by_handle: dict[object, set[str]] = defaultdict(set)  # the ids of the latest
        self._new_names: dict[tuple[str, str], str] = {}  # by a cell's old name and its folder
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
            self._tag(entry)
        elif "renamed" in entry:
            self._rename(entry)
        elif "moved" in entry:
            self._move(entry["moved"])
        else:
            subjects = {fields["id"]: Subject.from_log(fields) for fields in entry["saved"]}
            return self._save(subjects, entry["replaces"])
        return True

    def _records(self, ids: Iterable[str]) -> list[Record]:
        return [self.stored[key] for key in ids if key in self.stored]

    def _tag(self, entry: Mapping[str, Any]) -> None:
        records = self._records(entry["tagged"])
        partly_tagged = set()
        if "whole_cells" not in entry:  # format 1 shows that only by which results it lists
            untagged = self._records(self.latest.keys() - set(entry["tagged"]))
            partly_tagged = {record.cell for record in untagged}
        for record in records:
            is_whole = entry.get("whole_cells", record.cell not in partly_tagged)
            record.tag(entry["tags"], private=not is_whole)
            if is_whole:
                record.cell_tags |= entry["tags"].keys()
        self._note_a_change(records)

    def _rename(self, entry: Mapping[str, Any]) -> None:
        records = self._records(entry["renamed"])
        for record in records:
            folder = folder_behind(record.subject.cell, record.path)
            if entry["whole_cells"] and folder is not None:
                self._new_names[record.subject.cell, folder] = entry["cell"]
            record.cell = entry["cell"]
            record.naming = Naming.BY_RENAMING
        self._note_a_change(records)

    def _move(self, moved: Mapping[str, str]) -> None:
        self.n_moves += 1
        for record in self.stored.values():
            record.moves.append(moved)
            earlier = record.path
            record.path = moved.get(earlier, earlier)
            record.keep_the_telling_path(earlier)

    def _note_a_change(self, records: Iterable[Record]) -> None:
        if not all(record.subject.is_statistic for record in records):
            self.cells_changed_at = len(self._seen)

    def _save(self, saved: Mapping[str, Subject], replaces: Iterable[str]) -> bool:
        """Make these results the latest, in place of those that they supersede."""
        outdated = set(replaces)
        changed = []
        for subject in saved.values():
            record = self._record_for(subject)
            for old in self._superseded_by(subject):
                if old.subject.id not in saved:
                    outdated.add(old.subject.id)
                    record.inherit(old)
            outdated |= self._taken_for_sites(subject.lifted)
            tags = subject.tags.items()
            new_tags = {name: value for name, value in tags if record.tags.get(name) != value}
            if new_tags or subject.id not in self.latest:
                changed.append(record)
                _give_saved_tags(record, new_tags)
        for key in (outdated & self.latest.keys()) - saved.keys():
            changed.append(self._retire(key))
        for key in saved:
            self._admit(self.stored[key])
        self._note_a_change(changed)
        return bool(changed)

    def _record_for(self, subject: Subject) -> Record:
        """The record of a result, which is made if it is saved for the first time."""
        if subject.id not in self.stored:
            record = Record(
                subject=subject, cell=subject.cell, naming=subject.naming, path=subject.path
            )
            folder = folder_behind(subject.cell, subject.path) if self._new_names else None
            if folder is not None and (subject.cell, folder) in self._new_names:
                record.cell = self._new_names[subject.cell, folder]
                record.naming = Naming.BY_RENAMING
            self.stored[subject.id] = record
        return self.stored[subject.id]

    def _admit(self, record: Record) -> None:
        record.saved_at = len(self._seen)
        self.latest[record.subject.id] = record
        for handle in record.subject.handles:
            self._by_handle[handle].add(record.subject.id)

    def _retire(self, key: str) -> Record:
        record = self.latest.pop(key)
        for handle in record.subject.handles:
            self._by_handle[handle].discard(key)
        return record

    def _with_handles(self, handles: Iterable[object]) -> list[Record]:
        keys: set[str] = set()
        for handle in handles:
            keys |= self._by_handle[handle]
        return self._records(sorted(keys))

    def _superseded_by(self, subject: Subject) -> list[Record]:
        rivals = self._with_handles(subject.handles)
        return [rival for rival in rivals if subject.is_about_the_same_as(rival.subject)]

    def _taken_for_sites(self, lifted: Sequence[Input]) -> set[str]:
        """The results that treated these lifted recordings as sites, before a sheet named them."""
        sites = [record.subject for record in self.sites_from(sha256 for sha256, _ in lifted)]
        return {site.id for site in sites if set(site.inputs) <= set(lifted)}

    def sites_from(self, files: Iterable[str]) -> list[Record]:
        """The latest sites that were made from any of these files."""
        return self._with_handles((Kind.SITE, sha256) for sha256 in files)

    def latest_of(self, kind: Kind) -> list[Record]:
        return [record for record in self.latest.values() if record.subject.kind == kind]


def _give_saved_tags(record: Record, tags: Mapping[str, str]) -> None:
    """Set the tags that a result is saved with. They describe its cell, unless it is a part."""
    record.tag(tags, private=record.subject.kind in _PARTS_OF_A_CELL)
    record.private_tags |= tags.keys() & {EXCLUDED}
