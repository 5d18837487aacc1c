"""Read archives and tables, and make one study of them."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

import aisid
from aisid_statistics import archives, identity
from aisid_statistics.archives import Layout, RowsOf
from aisid_statistics.choices import ARCHIVE_SUFFIXES
from aisid_statistics.joining import join
from aisid_statistics.matching import column_named_in, find_column
from aisid_statistics.study import Study, as_text, left_out

Source = str | PathLike[str] | pd.DataFrame
Sources = Source | Sequence[Source]

_SUFFIXES = (".h5", ".csv", ".xlsx")  # of the files that are taken from a folder


def load(
    sources: Sources,
    *,
    on: str | None = None,
    unit: str | None = None,
    nest: str | None = None,
    where: str | Sequence[str] = (),
    by: Literal["cell", "site"] = "cell",
    repeats: bool = False,
    groups: Sequence[str] = (),
    rows_of: RowsOf | None = None,
    along: str | None = None,
) -> Study:
    """Read the sources, join them, decide which rows are one cell, and keep those asked for.

    `groups` are the columns by which the analysis will divide the cells. `Layout` says how they,
    `by` and `rows_of` shape the rows of an archive. Each cell is followed `along` a column, so that
    does not tell cells apart, even if it is the day.
    """
    if isinstance(where, str):
        where = [where]
    layout = Layout(by=by, split_by=[*groups, *map(column_named_in, where)], rows_of=rows_of)
    parts = _read(sources, layout, trust_names=bool(unit))
    study = _join_all(
        parts,
        on=on or "cell",
        any_may_repeat=repeats or by == "site",
        first_may_repeat=rows_of is not None or _is_on_what_cells_share(parts[0], on),
    )
    study.repeats = repeats
    headings = list(study.frame.columns)
    study.groups = [name for group in groups if (name := find_column(group, headings))]
    study.along = find_column(along or "", headings)

    cell_columns = identity.find_cell_columns(study, unit)
    if not cell_columns and on and len(parts) == 1:  # With nothing to join, --on names the cells.
        cell_columns = [study.column(on)]
    identity.assign_cells(
        study,
        cell_columns,
        nest=nest,
        is_guess=not unit and not rows_of,
        trust_names=bool(unit or study.archives),
    )

    for criterion in where:
        study.keep(criterion)
    if not (unit or study.archives):
        identity.note_pairing(study)
    return study


def _is_on_what_cells_share(first: Study, on: str | None) -> bool:
    """Whether a table of cells is joined on something else, such as the animal."""
    has_cells = bool(identity.find_cell_columns(first, unit=None))
    return has_cells and "cell" not in (on or "cell").casefold()


def _read(sources: Sources, layout: Layout, *, trust_names: bool) -> list[Study]:
    """The parts to join: first all the archives as one, and then each table."""
    if isinstance(sources, str | PathLike | pd.DataFrame):
        sources = [sources]
    archived: list[Path] = []
    tables: list[Study] = []
    for source in sources:
        if isinstance(source, pd.DataFrame):
            tables.append(Study(as_text(source), f"table {len(tables) + 1}"))
            continue
        for path in aisid.plugin.find_files(source, _SUFFIXES):
            if path.suffix.lower() in ARCHIVE_SUFFIXES:
                archived.append(path)
            else:
                tables.append(_read_table(path))
    if archived:
        return [archives.read(archived, layout, trust_names=trust_names), *tables]
    if not tables:
        raise aisid.UsageError("Give at least one archive, table or DataFrame.")
    return tables


def _read_table(path: Path) -> Study:
    table = aisid.plugin.read_table(path)
    notes = []
    if table.summaries:
        notes.append(f"{left_out(table.summaries)} as summaries in {path.name}")
    return Study(
        frame=pd.DataFrame(dict(table), dtype=str),
        name=path.name,
        inputs=(aisid.plugin.Source.of(path),),
        notes=notes,
    )


def _join_all(
    parts: Sequence[Study], *, on: str, any_may_repeat: bool, first_may_repeat: bool
) -> Study:
    """Join each part to those before it. A part that may repeat can have many rows for a key."""
    study, *others = parts
    left_may_repeat = first_may_repeat or any_may_repeat
    for other in others:
        study = join(
            study, other, on=on, left_may_repeat=left_may_repeat, right_may_repeat=any_may_repeat
        )
        left_may_repeat = True  # Whatever repeats it has by now were allowed.
    return study
