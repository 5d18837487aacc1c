"""The cells of an archive: which results belong to each, and the tags that they share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from aisid.archive.history import EXCLUDED, History, Record
from aisid.data.belonging import cells_of
from aisid.data.namesakes import spelling

# These tags say what was done or seen at one time, so a result that lacks one was not like that.
_NEVER_SHARED = ("condition", "drug", "marker", "neurite", "protocol", "stimulus")
_REMARKS = ("comment", "comments", "note", "notes")


class Catalogue:
    """For each latest result, the name that only its cell has, and its tags with its cell's."""

    def __init__(self, past: History) -> None:
        self.past = past
        records = [record for record in past.latest.values() if not record.subject.is_statistic]
        self.cells = cells_of([record.mention for record in records])
        self._names: dict[str, str] = {}
        by_cell = defaultdict(list)
        for record, name in zip(records, self.cells.names, strict=True):
            self._names[record.subject.id] = name
            by_cell[name].append(record)
        self._spellings = _tag_spellings(records)
        self._shared = self._shared_tags(by_cell)
        self._tags: dict[str, dict[str, str]] = {}

    def cell(self, key: str) -> str:
        return self._names.get(key, self.past.stored[key].cell)

    def tags(self, key: str) -> dict[str, str]:
        """A result's own tags, and those of its cell that it lacks."""
        if key not in self._tags:
            stated = self._respelt(self.past.stored[key].current_tags)
            self._tags[key] = stated | self.borrowed_tags(key)
        return self._tags[key]

    def borrowed_tags(self, key: str) -> dict[str, str]:
        """The tags that a result takes from its cell. One that it was rid of stays off."""
        record = self.past.stored[key]
        shared = self._shared.get(self._names.get(key, ""), {})
        stated = self._respelt(record.current_tags | dict.fromkeys(record.private_tags, ""))
        return {name: value for name, value in shared.items() if name not in stated}

    def counting(self) -> list[Record]:
        """The latest results that are neither excluded nor statistics."""
        return [self.past.stored[key] for key in self._names if EXCLUDED not in self.tags(key)]

    def misspelt_values(self) -> list[str]:
        """A warning for each tag that has one value in two spellings."""
        seen: dict[tuple[str, str], set[str]] = defaultdict(set)
        for record in self.counting():
            for name, value in self._respelt(record.current_tags).items():
                seen[name, spelling(value)].add(value)
        return [
            f"The tag {name} is spelt in several ways: {', '.join(map(repr, sorted(values)))}. If "
            "they mean the same, correct them with aisid tag."
            for (name, _), values in seen.items()
            if len(values) > 1
        ]

    def _respelt(self, tags: Mapping[str, str]) -> dict[str, str]:
        return {self._spellings.get(spelling(name), name): value for name, value in tags.items()}

    def _shared_tags(self, by_cell: Mapping[str, Sequence[Record]]) -> dict[str, dict[str, str]]:
        """The tags of each cell as a whole.

        A tag that has two values within any one cell is not about cells, and is never shared.
        """
        varying = {*_NEVER_SHARED, *_REMARKS}
        offered: dict[str, dict[str, str]] = {}
        for cell, records in by_cell.items():
            offered[cell] = {}
            for record in records:
                for name, value in self._respelt(_offered_by(record)).items():
                    first = offered[cell].setdefault(name, value)
                    if spelling(first) != spelling(value) and name != EXCLUDED:
                        varying.add(spelling(name))
        offered.pop("", None)  # results without a cell have nothing in common
        return {
            cell: {name: value for name, value in tags.items() if spelling(name) not in varying}
            for cell, tags in offered.items()
        }


def _offered_by(record: Record) -> dict[str, str]:
    tags = record.current_tags
    return {name: value for name, value in tags.items() if name not in record.private_tags}


def _tag_spellings(records: Sequence[Record]) -> dict[str, str]:
    """One spelling for each tag's name, so that `Genotype` and `genotype` make one column."""
    spellings = {EXCLUDED: EXCLUDED}
    for record in records:
        for name in record.tags:
            spellings.setdefault(spelling(name), name)
    return spellings
