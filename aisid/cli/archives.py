"""Commands on an archive: show, export, report, tag and exclude."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aisid.cli import flags
from aisid.cli.destination import default_archive, saved_note
from aisid.cli.output import print_json
from aisid.data.findings import Kind
from aisid.errors import InputError, suggest
from aisid.options import By

if TYPE_CHECKING:
    from aisid.archive.reading import Stored
    from aisid.data.result import Result

log = logging.getLogger("aisid")

Archive = Annotated[
    Path | None,
    typer.Argument(
        help="The archive to use. By default it is aisid-results.h5.",
        metavar="ARCHIVE",
        show_default=False,
    ),
]
Selection = dict[str, list[str]]


def _only(what: str) -> Any:
    help = f"Take only the results {what}. Repeat it for more."
    return flags.option(help, panel="Selection", metavar="NAME")


def selection(
    cell: Annotated[list[str] | None, _only("of this cell")] = None,
    label: Annotated[list[str] | None, _only("with this label")] = None,
    kind: Annotated[list[str] | None, _only("of this kind, such as site")] = None,
) -> Selection:
    return {name: values for name, values in locals().items() if values}


selecting = flags.with_flags("chosen", selection)


def _select(archive: Path | None, chosen: Selection, *, arrays: bool = False) -> "list[Stored]":
    from aisid.archive.reading import contents

    archive = archive or default_archive()
    return _among(contents(archive, arrays=arrays), chosen, archive)


def _among(stored: "list[Stored]", chosen: Selection, archive: Path) -> "list[Stored]":
    for name, values in chosen.items():
        present = dict.fromkeys(getattr(item.result, name) for item in stored)
        for value in values:
            if value not in present:
                raise InputError(
                    f"{archive} has no such {name} as {value!r}. {suggest(value, present)}"
                )
        stored = [item for item in stored if getattr(item.result, name) in values]
    return stored


@selecting
def show(
    archive: Archive = None,
    history: Annotated[
        bool, flags.option("Also list the results that a later analysis has replaced.", "--history")
    ] = False,
    json: flags.Json = False,
    figure: flags.FigureFile = None,
    *,
    chosen: Selection,
) -> None:
    """List what an archive holds. With a selection, show those results in full.

    Example: aisid show aisid-results.h5 --cell cell3
    """
    from aisid.archive.reading import contents, marked
    from aisid.report.console import console
    from aisid.report.terminal import listing, print_results

    in_full = bool(chosen) and not history and not json
    archive = archive or default_archive()
    everything = contents(archive, history=history, arrays=in_full or bool(figure))
    stored = _among(everything, chosen, archive)
    latest = _with_their_parts(stored, everything) if in_full or figure else []
    if json:
        print_json({"results": [_as_json(item) for item in stored]})
    elif in_full:
        print_results(console(), latest)
    else:
        log.info("From %s:", archive)
        console().print(listing([(item.result, item.latest) for item in marked(stored)]))
    if figure:
        from aisid.report.figure_files import save_figures

        log.info("Drew %s.", ", ".join(map(str, save_figures(latest, figure))))


def _as_json(item: "Stored") -> dict[str, Any]:
    return item.result.as_dict() | {"id": item.id, "latest": item.latest}


def _with_their_parts(chosen: "list[Stored]", everything: "list[Stored]") -> "list[Result]":
    """The latest of the chosen results, with the sites and conditions by which they are shown."""
    from aisid.report.effect_views import conditions_of
    from aisid.report.wording import sites_of

    ids = {item.id for item in chosen}
    results = [item.result for item in chosen if item.latest]
    others = [item.result for item in everything if item.latest and item.id not in ids]
    sites = []
    conditions: list[Result] = []
    for result in results:
        if result.kind == Kind.CELL:
            sites += sites_of(result, (other for other in others if other.cell == result.cell))
        elif result.kind == Kind.EFFECT:
            conditions += conditions_of(result, others).values()
    return [*results, *sites, *conditions]


@selecting
def export(
    archive: Archive = None,
    *,
    output: Annotated[
        Path,
        flags.file_option(
            "The .csv or .xlsx file to write.", "--output", "-o", suffixes=(".csv", ".xlsx")
        ),
    ],
    by: Annotated[
        By,
        typer.Option(
            help="What each row of the table stands for: site, cell or measure.", metavar="ROW"
        ),
    ] = "site",
    table: Annotated[
        str | None,
        flags.option(
            "Write this table of each result, such as spikes, in place of its measures.",
            metavar="NAME",
        ),
    ] = None,
    traces: Annotated[
        bool,
        flags.option(
            "Write the averages and their 95% bands as columns, in place of measures.", "--traces"
        ),
    ] = False,
    chosen: Selection,
) -> None:
    """Write the latest results that are not excluded as a tidy table.

    Example: aisid export aisid-results.h5 --by cell -o cells.xlsx
    """
    from aisid.archive.reading import partition
    from aisid.report import dataframes, export
    from aisid.report.trace_table import trace_table
    from aisid.report.wording import counted

    if traces and table:
        raise typer.BadParameter("Give either --traces or --table.")
    results, excluded = partition(_select(archive, chosen, arrays=traces or table is not None))
    sheets = {}
    if traces:
        frame = trace_table(results)
    else:
        frame = dataframes.to_dataframe(results, by=by, table=table)
        if by == "site" and table is None and output.suffix.lower() == ".xlsx":
            sheets = dataframes.by_kind(results)
    export.export(frame, output, sheets)
    done = f"Wrote {counted(len(frame), 'row')} to {output}"
    if excluded:
        done += f"; left out {counted(len(excluded), 'excluded result')}"
    log.info("%s.", done)


@selecting
def report(
    archive: Archive = None,
    *,
    output: Annotated[
        Path,
        flags.file_option("The .html file to write.", "--output", "-o", suffixes=(".html", ".htm")),
    ],
    chosen: Selection,
) -> None:
    """Write one self-contained page, with figures and a methods paragraph.

    Example: aisid report aisid-results.h5 -o report.html
    """
    from aisid.archive.reading import partition
    from aisid.files.safe_writing import write_bytes
    from aisid.report.html import page

    archive = archive or default_archive()
    results, excluded = partition(_select(archive, chosen, arrays=True))
    write_bytes(output, page(archive.stem, results, excluded).encode(errors="replace"))
    log.info("Wrote %s.", output)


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

    stored = _select(archive, chosen)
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
