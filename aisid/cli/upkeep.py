"""The commands that correct an archive: tag, exclude and rename."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aisid.cli import flags
from aisid.cli.destination import default_archive, saved_note
from aisid.cli.selecting import Archive, Selection, select, selecting
from aisid.data.findings import Kind
from aisid.errors import InputError

if TYPE_CHECKING:
    from aisid.data.result import Result

log = logging.getLogger("aisid")


@selecting
def tag(
    words: Annotated[
        list[str],
        typer.Argument(
            help="The tags to set, after the archive if it is not the default. KEY= removes a tag.",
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
    """Tag all results, or a selection. Tags carry over when the files are analysed again.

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
    undo: Annotated[bool, flags.option("Take excluded results in again.", "--undo")] = False,
    *,
    chosen: Selection,
) -> None:
    """Keep results out of exports and statistics. They stay in the archive, with the reason.

    Example: aisid exclude aisid-results.h5 --cell cell3 --label 0005 --reason "pipette moved"
    """
    from aisid.archive.history import EXCLUDED

    if not chosen.keys() & {"cell", "label"}:
        raise typer.BadParameter("Say which results, with --cell or --label.")
    if not undo and not reason.strip():
        raise typer.BadParameter("Say why, with --reason.")
    archive = archive or default_archive()
    if undo:
        _note(archive, chosen, {EXCLUDED: ""}, reason=reason, done="Took in")
    else:
        _note(archive, chosen, {EXCLUDED: reason}, reason=reason, done="Excluded")


def _note(
    archive: Path, chosen: Selection, tags: dict[str, str], *, reason: str, done: str
) -> None:
    from aisid.archive.history import EXCLUDED, tagging
    from aisid.archive.writing import commit
    from aisid.report.wording import counted

    stored = select(archive, chosen)
    _require_unambiguous([item.result for item in stored], chosen)
    obstacle = commit(archive, [], tagging([item.id for item in stored], tags, reason))
    log.info("%s %s. %s", done, counted(len(stored), "result"), saved_note(archive, obstacle))
    if EXCLUDED in tags and {item.result.kind for item in stored} == {Kind.SITE}:
        log.info("Run aisid identify again to bring the cell's answer up to date.")


def _require_unambiguous(results: "list[Result]", chosen: Selection) -> None:
    """Raise if a selection takes in more cells than the user is likely to mean."""
    cells = list(dict.fromkeys(result.cell for result in results))
    if "label" in chosen and "cell" not in chosen and len(cells) > 1:
        raise InputError(f"{len(cells)} cells have that label. Add --cell: {', '.join(cells)}.")
    folders = {Path(site.inputs[0].path).parent for site in results if site.kind == Kind.SITE}
    names = [(result.cell, result.kind, result.label) for result in results]
    if chosen and len(folders) > 1 and len(set(names)) < len(names):
        raise InputError(
            f"Cells in {len(folders)} folders share that name. Identify each with its own --cell."
        )
