"""Which cell each result belongs to: what its tags, its folder and its day say against its name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from aisid.data.findings import Kind
from aisid.data.namesakes import FOLDER, CellNames, Facts, fact_in, name_cells
from aisid.data.result import Result
from aisid.data.word import Word
from aisid.errors import listed

NAMED = "named"  # the setting that holds a `Naming`


class Naming(Word):
    """Who has named a result's cell, where its name alone would not show that."""

    UNKNOWN = ""
    BY_FLAG = "--cell"
    BY_RENAMING = "rename"  # which settles every doubt about folders and days


class Mention(NamedTuple):
    """What one result says of its cell."""

    kind: str
    cell: str
    tags: Mapping[str, str]
    files: Sequence[str]  # their hashes
    path: str  # of the first file
    day: str  # on which that was recorded, if it says
    naming: str

    @classmethod
    def of(cls, result: Result) -> Mention:
        first = result.inputs[0] if result.inputs else None
        return cls(
            kind=result.kind,
            cell=result.cell,
            tags=result.tags,
            files=[source.sha256 for source in result.inputs],
            path=first.path if first else "",
            day=first.day if first else "",
            naming=result.settings.get(NAMED, Naming.UNKNOWN),
        )


def cells_of(mentions: Sequence[Mention]) -> CellNames:
    """Name the cell of each result, so that different cells have different names."""
    answers: dict[object, Mention] = {}
    for mention in mentions:
        if mention.kind == Kind.CELL:
            answers |= {(mention.cell, file): mention for file in mention.files}
    facts = []
    for mention in mentions:
        origin = mention
        if mention.kind == Kind.SITE and mention.files:  # sites that were judged together stay so
            origin = answers.get((mention.cell, mention.files[0]), mention)
        facts.append(_facts(origin))
    return name_cells([mention.cell for mention in mentions], facts)


def with_cells_apart(results: Sequence[Result]) -> tuple[list[Result], CellNames]:
    """Rename the cells that share a name, and say what was decided."""
    cells = cells_of([Mention.of(result) for result in results])
    return list(map(renamed, results, cells.names)), cells


def named_by_flag(result: Result) -> Result:
    """Note that the user has named a result's cell, if its folder or its file has that name too."""
    mention = Mention.of(result)
    is_like_a_folder = folder_behind(result.cell, mention.path) is not None
    if is_like_a_folder or _is_named_after_its_file(mention):
        return replace(result, settings={**result.settings, NAMED: str(Naming.BY_FLAG)})
    return result


def of_the_same_cell(mention: Mention, results: Sequence[Result]) -> list[Result]:
    """Those of some results that are, or could be, of the cell that is mentioned."""
    cells = cells_of([mention, *map(Mention.of, results)])
    cell, *names = cells.names
    possible = {cell, *cells.unclear.get(cell, ())}
    return [result for result, name in zip(results, names, strict=True) if name in possible]


def renamed(result: Result, cell: str) -> Result:
    """Move a result to another cell. A cell's own result is labelled by the name, too."""
    if cell == result.cell:
        return result
    if result.kind == Kind.CELL and result.label == result.cell:
        return replace(result, cell=cell, label=cell)
    return replace(result, cell=cell)


def how_to_settle(name: str, candidates: Sequence[str]) -> str:
    """Say that some results could belong to several cells, and what to do."""
    return (
        f"The results named {name!r} could belong to any of {listed(candidates)}. Say which cell "
        f'they belong to, as in aisid rename "{name}" "{candidates[0]}" --merge, or give them a '
        "new name."
    )


def folder_behind(name: str, path: str) -> str | None:
    """If a cell is named after one of the folders in a path, the path above that folder.

    The live view names the further cells in a folder by adding a hyphen and a number.
    """
    *folders, _ = _parts(path)
    names = (name, re.sub(r"-\d+$", "", name))
    for depth in reversed(range(len(folders))):
        if folders[depth].strip() in names:
            return "/".join(folders[:depth])
    return None


def _parts(path: str) -> list[str]:
    """Split a path from any system."""
    return unicodedata.normalize("NFC", path).replace("\\", "/").split("/")


def _facts(origin: Mention) -> Facts:
    above = None
    if not origin.naming:
        above = folder_behind(origin.cell, origin.path)
    facts = _stated(origin.tags, is_named=above is None, naming=origin.naming)
    *folders, _ = _parts(origin.path)
    if above is not None:
        facts[FOLDER] = above
        facts["day of recording"] = origin.day
    elif origin.naming != Naming.BY_RENAMING and _is_one_to_a_cell(origin):
        facts[f"{FOLDER} of {origin.kind}"] = "/".join(folders)
    return tuple(sorted((fact, value) for fact, value in facts.items() if value))


def _stated(tags: Mapping[str, str], *, is_named: bool, naming: str) -> dict[str, str]:
    """The facts in a result's tags. Another day is no other cell if the user gave the name."""
    facts: dict[str, str] = {}
    for tag, value in tags.items():
        fact = fact_in(tag, [value], trust_names=naming == Naming.BY_RENAMING)
        if fact in ("day", "date") and is_named:
            continue
        if fact:
            facts.setdefault(fact, value)
    return facts


def _is_one_to_a_cell(origin: Mention) -> bool:
    """Whether two such results in different folders must be two cells, though they share a name.

    A cell's sites are identified together, and a file that names a cell is its only one.
    """
    return origin.kind == Kind.CELL or (not origin.naming and _is_named_after_its_file(origin))


def _is_named_after_its_file(mention: Mention) -> bool:
    stem, _, _ = _parts(mention.path)[-1].rpartition(".")
    return stem == mention.cell
