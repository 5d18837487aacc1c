"""Decide which mentions of a cell's name are the same cell. All that need to know ask here.

They are one cell if they share a name and nothing contradicts it. What may contradict it is a
*fact*, such as the animal. Cells that share a name are told apart by the fact in which they differ,
as in `cell1 (m2)`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from aisid.errors import listed

Facts = tuple[tuple[str, str], ...]  # the name and the value of each that is known

FOLDER = "folder"

# The headings and tags that state a fact. One cell cannot have two values of these.
_BINDING = {
    **dict.fromkeys(
        ("animal", "mouse", "rat", "subject", "fish", "fly", "donor", "patient"), "animal"
    ),
    **dict.fromkeys(("slice", "coverslip", "dish", "retina", "prep", "preparation"), "slice"),
    **{fact: fact for fact in ("genotype", "strain", "sex", "litter", "culture")},
}
# A cell can be followed through several of these, so the user's word overrules them.
_SUGGESTIVE = {fact: fact for fact in ("group", "cohort", "day", "date", "archive")}
# Whatever its heading, a column that holds one of these is about the states of each cell,
_STATES = {"before", "after", "pre", "post", "baseline", "wash", "washout", "acsf"}
# and one that holds one of these is about genotypes.
_GENOTYPES = {"wt", "wildtype", "wild-type", "ko", "knockout", "het", "mutant", "+/+", "-/-"}
_MOST_CATEGORIES = 20  # a column with more values holds names or measurements
_SEXES = {"female": "f", "male": "m"}


@dataclass(frozen=True, kw_only=True)
class CellNames:
    """Which of some rows or results belong to one cell.

    Attributes
    ----------
    names
        A name for each, which is the same only for the same cell.
    told_apart
        The names that several cells share, each with the facts in which those cells differ.
    unclear
        For each of the `names` that could belong to several cells, the names of those cells.
    headings
        For each fact that a table states, such as "animal", the heading of its column.
    """

    names: list[str]
    told_apart: dict[str, list[str]] = field(default_factory=dict)
    unclear: dict[str, list[str]] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)

    @property
    def note(self) -> str:
        """A sentence on the names that several cells share, or "" if there are none."""
        if not self.told_apart:
            return ""
        facts = sorted(set().union(*self.told_apart.values()))
        return (
            f"Cells of the same name ({listed(list(self.told_apart), most=4)}) differ in "
            f"{' or '.join(facts)}, so they count as different cells."
        )


def tell_cells_apart(
    names: Sequence[str],
    columns: Mapping[str, Iterable[str]],
    *,
    apart: Mapping[str, Iterable[str]] | None = None,
    trust_names: bool = False,
) -> CellNames:
    """Decide which rows of a table are the same cell, as aisid does for the results in an archive.

    Parameters
    ----------
    names
        The name of each row's cell. Case, spaces and leading zeros do not count.
    columns
        The table's columns of text, by heading. Those that name the animal, its genotype, strain,
        sex or litter, the slice, the group or the day tell cells of one name apart.
    apart
        Further columns that do so, whatever their headings.
    trust_names
        Whether the user has said that the names identify the cells. The group and the day then do
        not tell cells apart, though the animal still does.

    Returns
    -------
    CellNames
        A name for each row, and what was told apart or is unclear.

    Examples
    --------
    >>> from aisid.plugin import tell_cells_apart
    >>> tell_cells_apart(["1", "2", "1"], {"Mouse ID": ["m1", "m1", "m2"]}).names
    ['1 (m1)', '2', '1 (m2)']
    """
    texts = {heading: list(values) for heading, values in columns.items()}
    further = {fact: list(values) for fact, values in (apart or {}).items()}
    binding = _cells_of_rows(names, texts, further, trust_names=True)
    if trust_names or _has_one_row_for_each_state(binding.names, texts):
        return binding
    return _cells_of_rows(names, texts, further, trust_names=False)


def _cells_of_rows(
    names: Sequence[str],
    columns: Mapping[str, Sequence[str]],
    apart: Mapping[str, Sequence[str]],
    *,
    trust_names: bool,
) -> CellNames:
    headings: dict[str, str] = {}
    for heading, values in columns.items():
        if fact := fact_in(heading, values, trust_names=trust_names):
            headings.setdefault(fact, heading)
    stated = {fact: columns[heading] for fact, heading in headings.items()}
    stated |= apart
    facts = [
        tuple((fact, values[row]) for fact, values in stated.items() if values[row])
        for row in range(len(names))
    ]
    return replace(name_cells(names, facts), headings=headings)


def _has_one_row_for_each_state(names: Sequence[str], columns: Mapping[str, Sequence[str]]) -> bool:
    """Whether a table follows each cell from before to after, so that its dates may differ.

    If the names were given anew on each day, some would have several rows of one state.
    """
    for values in columns.values():
        if _holds(values, _STATES) and len(set(zip(names, values, strict=True))) == len(names):
            return True
    return False


def fact_in(heading: str, values: Sequence[str], *, trust_names: bool) -> str | None:
    """The fact that a column or a tag states, by its heading or else by its values."""
    fact = _fact_under(heading, trust_names=trust_names)
    if fact == "group" and _holds(values, _STATES):
        return None
    if fact is None and _holds(values, _GENOTYPES):
        return "genotype"
    return fact


def _holds(values: Sequence[str], words: set[str]) -> bool:
    distinct = set(values)
    is_of_categories = len(distinct) <= _MOST_CATEGORIES
    return is_of_categories and any(spelling(str(value)) in words for value in distinct)


@lru_cache(maxsize=1024)
def _fact_under(heading: str, *, trust_names: bool) -> str | None:
    """The fact that a column or a tag states, if any: `Mouse ID` states the animal."""
    letters = re.sub(r"[\W_]+", "", heading.casefold())
    word = re.sub(r"(id|no|nr|number|name|code)$", "", letters)
    known = _BINDING if trust_names else _BINDING | _SUGGESTIVE
    return known.get(letters) or known.get(word)


@lru_cache(maxsize=1 << 16)
def spelling(text: str) -> str:
    """What is left of a name or a value when case and spaces do not count, and 007 is 7.0."""
    if re.fullmatch(r"\d{1,15}(\.0*)?", text):
        return str(int(float(text)))
    plain = "".join(text.casefold().split())
    return _SEXES.get(plain, plain)


def name_cells(names: Sequence[str], facts: Sequence[Facts]) -> CellNames:
    """Name the cell of each mention. The answer does not depend on their order."""
    namesakes: dict[str, set[Facts]] = defaultdict(set)
    spellings: dict[str, str] = {}
    for name, known in zip(names, facts, strict=True):
        key = spelling(name)
        namesakes[key].add(known)
        spellings[key] = min(name, spellings.get(key, name))
    outcome = CellNames(names=[])
    cell_of = {}
    for key, mentions in namesakes.items():
        cell_of[key] = _name_namesakes(spellings[key], mentions, outcome)
    for name, known in zip(names, facts, strict=True):
        outcome.names.append(cell_of[spelling(name)][known])
    return outcome


def _name_namesakes(name: str, mentions: set[Facts], outcome: CellNames) -> dict[Facts, str]:
    """Name the cell of each mention of one name, and note in `outcome` if there are several."""
    if len(mentions) == 1 or not name:
        return dict.fromkeys(mentions, name)
    cells = _cells_among(mentions)
    if len(cells) == 1:
        return dict.fromkeys(mentions, name)
    facts = _telling_facts(cells)
    outcome.told_apart[name] = sorted({fact.partition(" of ")[0] for fact in facts})
    cell_names = [f"{name} ({mark})" for mark in _marks(cells, facts)]
    names = {}
    for mention in mentions:
        fitting = [
            each for each, cell in zip(cell_names, cells, strict=True) if _fits(mention, cell)
        ]
        names[mention] = fitting[0]
        if len(fitting) > 1:
            said = [_folders(value)[-1] for _, value in mention]
            names[mention] = f"{name} ({', '.join(['unclear', *said])})"
            outcome.unclear[names[mention]] = fitting
    return names


def _cells_among(mentions: set[Facts]) -> list[dict[str, str]]:
    """The facts of each cell. A mention joins a cell if that is the only one that it fits."""
    cells: list[dict[str, str]] = []
    for mention in sorted(mentions, key=lambda known: (-len(known), known)):
        fitting = [cell for cell in cells if _fits(mention, cell)]
        if not fitting:
            cells.append(dict(mention))
        elif len(fitting) == 1:
            fitting[0].update(dict(mention) | fitting[0])
    return cells


def _fits(mention: Facts, cell: Mapping[str, str]) -> bool:
    return all(spelling(cell.get(fact, value)) == spelling(value) for fact, value in mention)


def _telling_facts(cells: Sequence[Mapping[str, str]]) -> list[str]:
    """One fact in which all the cells differ, or else all those in which any two do."""
    values: dict[str, set[str]] = defaultdict(set)
    for cell in cells:
        for fact, value in cell.items():
            values[fact].add(spelling(value))
    ordered = sorted(values, key=lambda fact: (fact != "animal", not fact.startswith(FOLDER), fact))
    enough = [fact for fact in ordered if len(values[fact]) == len(cells)]
    return enough[:1] or [fact for fact in ordered if len(values[fact]) > 1]


def _marks(cells: Sequence[Mapping[str, str]], facts: Sequence[str]) -> list[str]:
    """What to write after each cell's name: its values of these facts."""
    columns = []
    for fact in facts:
        values = [cell.get(fact, "") for cell in cells]
        columns.append(_last_folders(values) if fact.startswith(FOLDER) else values)
    return [", ".join(filter(None, row)) for row in zip(*columns, strict=True)]


def _last_folders(paths: Sequence[str]) -> list[str]:
    """Shorten paths to as few of their last folders as keep them different."""
    split = [_folders(path) for path in paths]
    for n_folders in range(1, max(map(len, split))):
        ends = ["/".join(folders[-n_folders:]) for folders in split]
        if len(set(map(spelling, ends))) == len(set(map(spelling, paths))):
            return ends
    return list(paths)


def _folders(path: str) -> list[str]:
    return path.split("/")
