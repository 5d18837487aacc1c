"""The results of one analysis or archive, as a list that a notebook shows as tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeVar, overload

from aisid.data import inline_html
from aisid.data.kinds import CellResult, SiteResult
from aisid.data.result import Result, belong_together, headline
from aisid.errors import InputError, listed, suggest

if TYPE_CHECKING:
    import typing_extensions

    R = typing_extensions.TypeVar("R", bound=Result, default=Result)
else:  # Python's own TypeVar takes a default only from version 3.13
    R = TypeVar("R", bound=Result)

_MOST_ROWS = 40  # of one kind: about a screen


class Results(list[R]):
    """A list of results, which can also be indexed by label and is shown as a table of each kind.

    `results["0004"]` is the result with that label. Where several cells share a label, use
    `results["cell3", "0004"]`.

    Attributes
    ----------
    errors
        An `InputError` for each input that could not be used.
    """

    def __init__(self, results: Iterable[R] = (), errors: Iterable[InputError] = ()) -> None:
        super().__init__(results)
        self.errors = tuple(errors)
        by_cell: dict[str, list[Result]] = defaultdict(list)
        for result in self:
            by_cell[result.cell].append(result)
        for of_one_cell in by_cell.values():
            belong_together(of_one_cell)

    @property
    def cells(self) -> Results[CellResult]:
        """The answer for each cell."""
        return Results(result for result in self if isinstance(result, CellResult))

    @property
    def cell(self) -> CellResult:
        """The answer for the one cell. It raises `InputError` if there are several, or none."""
        if len(self.cells) != 1:
            raise InputError(f"These results hold {len(self.cells)} cells. Choose from .cells.")
        return self.cells[0]

    @property
    def sites(self) -> Results[SiteResult]:
        """The sites of all the cells."""
        sites = (result for result in self if isinstance(result, SiteResult))
        return Results(sites, errors=self.errors)

    @overload
    def __getitem__(self, key: SupportsIndex | str | tuple[str, str]) -> R: ...

    @overload
    def __getitem__(self, key: slice) -> list[R]: ...

    def __getitem__(self, key: Any) -> R | list[R]:
        if isinstance(key, str) and self.errors and not self.__contains__(key):
            errors = " ".join(map(str, self.errors))
            raise KeyError(f"There is no result labelled {key!r}. These inputs failed: {errors}")
        if isinstance(key, str):
            return _labelled(self, key)
        if isinstance(key, tuple):
            cell, label = key
            of_that_cell = [result for result in self if result.cell == cell]
            if not of_that_cell:
                cells = dict.fromkeys(result.cell for result in self)
                raise KeyError(f"There is no cell {cell!r}. {suggest(cell, cells)}")
            return _labelled(of_that_cell, label)
        return super().__getitem__(key)

    def __contains__(self, item: object) -> bool:
        if isinstance(item, str):
            return any(result.label == item for result in self)
        return super().__contains__(item)

    def _ipython_key_completions_(self) -> list[str]:
        return [result.label for result in self]

    def __repr__(self) -> str:
        parts = [_as_text(rows) for rows in self._tables()]
        parts += [f"error: {error}" for error in self.errors]
        return "\n\n".join(parts) or "[]"

    def _repr_html_(self) -> str:
        parts = [inline_html.grid(rows) for rows in self._tables()]
        parts += [inline_html.paragraph(f"error: {error}") for error in self.errors]
        return "".join(parts)

    def _tables(self) -> list[list[list[str]]]:
        by_kind: dict[str, list[Result]] = defaultdict(list)
        for result in self:
            by_kind[result.kind].append(result)
        with_cells = len({result.cell for result in self}) > 1
        return [_rows(of_a_kind, with_cells=with_cells) for of_a_kind in by_kind.values()]


def _labelled(results: Sequence[R], label: str) -> R:
    """The one result with a label. A site comes before a cell that was named after it."""
    found = [result for result in results if result.label == label]
    if not found:
        labels = dict.fromkeys(result.label for result in results)
        raise KeyError(f"There is no result labelled {label!r}. {suggest(label, labels)}")
    if len(found) > 1:
        found = [result for result in found if not isinstance(result, CellResult)] or found
    if len(found) > 1:
        which = listed([f"{result.kind} of {result.cell!r}" for result in found])
        raise KeyError(
            f"{len(found)} results are labelled {label!r}: {which}. Index by [cell, label], or "
            "choose from the list."
        )
    return found[0]


def _rows(results: Sequence[Result], *, with_cells: bool) -> list[list[str]]:
    """The headings and the rows of a table of results that are all of one kind."""
    kind = results[0].kind
    shown = results[:_MOST_ROWS]
    entries = []
    for result in shown:
        entry = {kind: result.label}
        if with_cells:
            entry.setdefault("cell", result.cell)
        entry |= headline(result)
        if result.warnings:
            entry["warnings"] = str(len(result.warnings))
        entries.append(entry)
    headings = list(dict.fromkeys(name for entry in entries for name in entry))
    rows = [headings]
    for entry in entries:
        rows.append([entry.get(name, "") for name in headings])
    if len(shown) < len(results):
        blanks = [""] * (len(headings) - 1)
        rows.append([f"and {len(results) - len(shown)} more", *blanks])
    return rows


def _as_text(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines)
