"""The commands that correct an archive: tag, exclude and rename."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aisid.cli import flags
from aisid.cli.destination import default_archive, saved_note
from aisid.cli.selecting import (
    Archive,
    Label,
    OfKind,
    Selection,
    among,
    select,
    selecting,
    selection,
)
from aisid.data.findings import Kind
from aisid.errors import InputError

if TYPE_CHECKING:
    from aisid.archive.reading import Stored

log = logging.getLogger("aisid")


@selecting
def tag(
    words: Annotated[
        list[str],
        typer.Argument(
            help=(
                "The tags to set, as in genotype=wt. KEY= with no value removes a tag. To use "
                "another archive than the default, name it first."
            ),
            metavar="[ARCHIVE] KEY=VALUE...",
            show_default=False,
        ),
    ],
    reason: Annotated[
        str,
        flags.option("The reason for the change, which the archive's log keeps.", metavar="TEXT"),
    ] = "",
    *,
    chosen: Selection,
) -> None:
    """Add tags, such as a genotype, to saved results.

    All results are tagged, unless you choose some with --cell, --label or --kind. The tags are kept
    when the files are analysed again.

    Example: aisid tag genotype=wt --cell cell3
    """
    if "=" not in words[0] and len(words) > 1:
        archive = Path(words[0])
        words = words[1:]
    else:
        archive = default_archive()
    _note(archive, chosen, flags.parse_tags(words), reason=reason, done="Tagged")


@selecting
def exclude(
    archive: Archive = None,
    reason: Annotated[
        str,
        flags.option("The reason for excluding the results, which reports show.", metavar="TEXT"),
    ] = "",
    undo: Annotated[
        bool, flags.option("Include results again that were excluded.", "--undo")
    ] = False,
    *,
    chosen: Selection,
) -> None:
    """Keep results out of exports and statistics.

    Nothing is deleted. The results stay in the archive, with the reason that you give.

    Example: aisid exclude aisid-results.h5 --cell cell3 --label 0005 --reason "pipette moved"
    """
    from aisid.archive.history import EXCLUDED

    if not chosen.keys() & {"cell", "label"}:
        raise typer.BadParameter("Say which results you mean, with --cell or --label.")
    if not undo and not reason.strip():
        raise typer.BadParameter("Say why the results are excluded, with --reason.")
    archive = archive or default_archive()
    if undo:
        _note(archive, chosen, {EXCLUDED: ""}, reason=reason, done="Restored")
    else:
        _note(archive, chosen, {EXCLUDED: reason}, reason=reason, done="Excluded")


def _note(
    archive: Path, chosen: Selection, tags: dict[str, str], *, reason: str, done: str
) -> None:
    from aisid.archive.entries import tagging
    from aisid.archive.history import EXCLUDED
    from aisid.archive.writing import commit
    from aisid.report.wording import counted

    stored = select(archive, chosen)
    _require_unambiguous(stored, chosen)
    ids = [item.id for item in stored]
    obstacle = commit(archive, [], tagging(ids, tags, reason, whole_cells=_is_whole(chosen)))
    log.info("%s %s. %s", done, counted(len(stored), "result"), saved_note(archive, obstacle))
    if EXCLUDED in tags and {item.result.kind for item in stored} == {Kind.SITE}:
        command = "reanalyse" if tags[EXCLUDED] else "identify again"
        log.info("Run aisid %s to bring the cell's answer up to date.", command)
    _warn_of_spellings(archive)


def _is_whole(chosen: Selection) -> bool:
    """Whether a selection is of whole cells, and so also stands for their later results."""
    return chosen.keys() <= {"cell"}


def _warn_of_spellings(archive: Path) -> None:
    from aisid.archive.catalogue import Catalogue
    from aisid.archive.doubts import of_spellings
    from aisid.archive.reading import history_of

    for warning in of_spellings(Catalogue(history_of(archive))):
        log.warning("%s", warning)


def _require_unambiguous(stored: "list[Stored]", chosen: Selection) -> None:
    """Raise if a selection takes in more cells than the user is likely to mean."""
    cells = _cells_among(stored)
    if "label" in chosen and "cell" not in chosen and len(cells) > 1:
        raise InputError(f"{len(cells)} cells have that label. Add --cell: {', '.join(cells)}.")
    for name in chosen.get("cell", ()):
        namesakes = _cells_among([item for item in stored if item.given_name == name])
        if len(namesakes) > 1:
            raise InputError(
                f"{len(namesakes)} cells share the name {name}: {', '.join(namesakes)}. Say which, "
                f'as in --cell "{namesakes[0]}".'
            )


def _cells_among(stored: "list[Stored]") -> list[str]:
    return list(dict.fromkeys(item.cell for item in stored))


def rename(
    words: Annotated[
        list[str],
        typer.Argument(
            help=(
                "The cell's present name and its new name. To use another archive than the "
                "default, name it first."
            ),
            metavar="[ARCHIVE] OLD NEW",
            show_default=False,
        ),
    ],
    merge: Annotated[
        bool,
        flags.option(
            "Merge all the cells that have the old name or the new name into one cell.", "--merge"
        ),
    ] = False,
    label: Label = None,
    kind: OfKind = None,
) -> None:
    """Give a cell another name, or merge two cells into one.

    Later analyses of the cell's files keep the new name.

    Example: aisid rename "cell1 (2026-03-17)" 260317a
    """
    from aisid.archive.entries import renaming
    from aisid.archive.writing import commit
    from aisid.report.wording import counted

    if len(words) not in (2, 3) or not words[-1].strip():
        raise typer.BadParameter("Give the cell's name and then its new one, each in quotes.")
    *named, old, new = words
    new = new.strip()
    archive = Path(named[0]) if named else default_archive()
    chosen = selection(cell=[old], label=label, kind=kind)
    everything = select(archive, {})
    moving = among(everything, chosen, archive)
    ids = {item.id for item in moving}
    joining = _already_named(new, [item for item in everything if item.id not in ids])
    if not merge:
        _refuse_to_merge(moving, joining, new)
    _require_one_cell([*moving, *joining], new)
    entry = renaming([item.id for item in (*moving, *joining)], new, whole_cells=_is_whole(chosen))
    note = saved_note(archive, commit(archive, [], entry))
    log.info("The cell of %s is now %s. %s", counted(len(moving), "result"), new, note)


def _already_named(name: str, stored: "list[Stored]") -> "list[Stored]":
    from aisid.data.namesakes import spelling

    wanted = spelling(name)
    return [item for item in stored if wanted in (spelling(item.cell), spelling(item.given_name))]


def _refuse_to_merge(moving: "list[Stored]", joining: "list[Stored]", new: str) -> None:
    cells = _cells_among(moving)
    if len(cells) > 1:
        raise InputError(
            f"{len(cells)} cells share that name: {', '.join(cells)}. Name one of them, or add "
            "--merge if they are all one cell."
        )
    if joining:
        raise InputError(
            f"The name {new} is taken by {', '.join(_cells_among(joining))}. Choose another, or "
            "add --merge if they are all one cell."
        )


def _require_one_cell(stored: "list[Stored]", new: str) -> None:
    """Raise if the tags of these results would still tell them apart."""
    from aisid.data.belonging import Mention, Naming, cells_of

    mentions = [Mention.of(item.result) for item in stored]
    cells = cells_of([each._replace(cell=new, naming=Naming.BY_RENAMING) for each in mentions])
    if cells.told_apart:
        raise InputError(
            f"These results differ in {' and '.join(cells.told_apart[new])}, so they cannot be one "
            "cell. If a tag is wrong, correct it first with aisid tag."
        )
