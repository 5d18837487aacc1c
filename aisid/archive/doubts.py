"""What could mislead in the cells and the tags of an archive, as warnings for its user."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from aisid.archive.catalogue import Catalogue, possible_states
from aisid.archive.history import Record
from aisid.data.belonging import Naming, folder_behind
from aisid.data.namesakes import FOLDER, spelling
from aisid.errors import listed


def doubts(catalogue: Catalogue, kinds: Collection[str]) -> list[str]:
    """The warnings that bear on results of these kinds."""
    records = [record for record in catalogue.counting() if record.subject.kind in kinds]
    return [
        *_of_borrowed_tags(catalogue, records),
        *_of_names_used_again(catalogue, records),
        *_of_moved_folders(catalogue),
    ]


def of_spellings(catalogue: Catalogue) -> list[str]:
    """A warning for each tag that has one value in two spellings."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for record in catalogue.counting():
        for name, value in catalogue.tags(record.subject.id).items():
            seen[name, spelling(value)].add(value)
    return [
        f"The tag {name} is spelt in several ways: {', '.join(map(repr, sorted(values)))}. If "
        "they mean the same, correct them with aisid tag."
        for (name, _), values in seen.items()
        if len(values) > 1
    ]


def _of_borrowed_tags(catalogue: Catalogue, records: Sequence[Record]) -> list[str]:
    """Warn where a result took from another of its kind a tag that may have been a treatment."""
    n_borrowing = Counter[tuple[str, str]]()
    for record in records:
        kind = record.subject.kind
        others = catalogue.by_cell[catalogue.cell(record.subject.id)]
        borrowed = catalogue.borrowed_tags(record.subject.id) if len(others) > 1 else {}
        for tag in borrowed:
            alike = (other for other in others if other.subject.kind == kind)
            n_borrowing[kind, tag] += any(spelling(tag) in possible_states(each) for each in alike)
    return [
        f"{count} of the {kind} results had no tag {tag}, and took its value from other results "
        "of their cell. If they were recorded in another state, such as before a drug, give them "
        "their own value with aisid tag."
        for (kind, tag), count in n_borrowing.items()
        if count
    ]


def _of_names_used_again(catalogue: Catalogue, records: Sequence[Record]) -> list[str]:
    """Warn of a cell that only the user's name for it holds together."""
    origins: dict[tuple[str, str, str], set[str | None]] = defaultdict(set)
    for record in records:
        if record.naming != Naming.BY_RENAMING:
            whose = (catalogue.cell(record.subject.id), record.subject.kind)
            origins[*whose, "day"].add(record.subject.day or None)
            origins[*whose, FOLDER].add(folder_behind(record.cell, record.path))
    cells = sorted({cell for (cell, _, _), values in origins.items() if len(values - {None}) > 1})
    if not cells:
        return []
    return [
        f"The results of {listed(cells)} come from different days or folders, and count as one "
        "cell because they were given that name. If they are different cells, analyse them again "
        f'with a --cell for each. If they are one cell, confirm it with aisid rename "{cells[0]}" '
        f'"{cells[0]}".'
    ]


def _of_moved_folders(catalogue: Catalogue) -> list[str]:
    """Warn if cells were told apart by a folder that is gone, and could be of the same day."""
    namesakes = defaultdict(list)
    for record, *_ in catalogue.by_cell.values():
        if FOLDER in catalogue.cells.told_apart.get(record.cell, ()):
            namesakes[record.cell, record.subject.day].append(record)
    gone = []
    for records in namesakes.values():
        missing = [record for record in records if not Path(record.path).parent.is_dir()]
        if len(missing) < len(records):
            gone += [catalogue.cell(record.subject.id) for record in missing]
    if not gone:
        return []
    return [
        f"The folder of {listed(gone)} is gone, and the archive has a cell of the same name in "
        "another folder. If the folder was only moved, one cell now counts as two. Run aisid "
        "reanalyse to find the files and join the two."
    ]
