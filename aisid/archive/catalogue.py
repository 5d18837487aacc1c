"""The cells of an archive: which results belong to each, and the tags that they share."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from aisid.archive.history import EXCLUDED, History, Record
from aisid.data.belonging import cells_of
from aisid.data.namesakes import fact_in, spelling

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
        by_cell: dict[str, list[Record]] = defaultdict(list)
        for record, name in zip(records, self.cells.names, strict=True):
            self._names[record.subject.id] = name
            by_cell[name].append(record)
        self.by_cell = dict(by_cell)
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

    def _respelt(self, tags: Mapping[str, str]) -> dict[str, str]:
        return {self._spellings.get(spelling(name), name): value for name, value in tags.items()}

    def _shared_tags(self, by_cell: Mapping[str, Sequence[Record]]) -> dict[str, dict[str, str]]:
        """The tags of each cell as a whole.

        A tag that has two values within any one cell is not about cells, and is never shared.
        """
        varying = {*_NEVER_SHARED, *_REMARKS, *_states_among(by_cell.values())}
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


def _states_among(cells: Iterable[Sequence[Record]]) -> set[str]:
    """The tags that most of the cells that have them also lack, in other results of that kind.

    Such a tag was not forgotten: it tells a treatment from its baseline.
    """
    n_having = Counter[str]()
    n_lacking_too = Counter[str]()
    for records in cells:
        names_by_kind = defaultdict(list)
        for record in records:
            names_by_kind[record.subject.kind].append(set(map(spelling, record.current_tags)))
        having = set().union(*map(possible_states, records))
        n_having.update(having)
        partial: set[str] = set()
        for names in names_by_kind.values():
            partial |= set.union(*names) - set.intersection(*names)
        n_lacking_too.update(having & partial)
    return {name for name, count in n_having.items() if n_lacking_too[name] > count / 2}


def possible_states(record: Record) -> set[str]:
    """Those of a result's tags that nothing shows to be about its whole cell."""
    return {
        spelling(name)
        for name, value in _offered_by(record).items()
        if name not in record.cell_tags and not fact_in(name, [value], trust_names=False)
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
