"""Commands on an archive: show, export, report, tag and exclude."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aisid.cli import flags
from aisid.cli.destination import default_archive, saved_note
from aisid.cli.output import print_json
from aisid.errors import InputError, suggest
from aisid.options import By

if TYPE_CHECKING:
    from aisid.archive.reading import Stored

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
    from aisid.report.effect_views import conditions_of
    from aisid.report.terminal import listing, print_results
    from aisid.report.wording import sites_of

    in_full = bool(chosen) and not history and not json
    archive = archive or default_archive()
    everything = contents(archive, history=history, arrays=in_full or bool(figure))
    stored = _among(everything, chosen, archive)
    latest = [item.result for item in stored if item.latest]
    if in_full or figure:  # a cell is shown by its sites
        have = {item.id for item in stored}
        cells = [result for result in latest if result.kind == "cell"]
        names = {cell.cell for cell in cells}
        more = [s.result for s in everything if s.latest and s.id not in have]
        more = [result for result in more if result.cell in names]
        latest += [site for cell in cells for site in sites_of(cell, more)]
        others = [s.result for s in everything if s.latest and s.id not in have]
        for effect in [result for result in latest if result.kind == "effect"]:
            latest += conditions_of(effect, others).values()
    if json:
        print_json(
            {"results": [s.result.as_dict() | {"id": s.id, "latest": s.latest} for s in stored]}
        )
    elif in_full:
        print_results(console(), latest)
    else:
        log.info("From %s:", archive)
        console().print(listing([(item.result, item.latest) for item in marked(stored)]))
    if figure:
        from aisid.report.figure_files import save_figures

        log.info("Drew %s.", ", ".join(map(str, save_figures(latest, figure))))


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
    frame = trace_table(results) if traces else dataframes.to_dataframe(results, by=by, table=table)
    whole = by == "site" and not traces and table is None and output.suffix.lower() == ".xlsx"
    export.export(frame, output, dataframes.by_kind(results) if whole else {})
    left_out = f"; left out {counted(len(excluded), 'excluded result')}" if excluded else ""
    log.info("Wrote %s to %s%s.", counted(len(frame), "row"), output, left_out)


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
    named = "=" not in words[0] and len(words) > 1
    archive = Path(words[0]) if named else default_archive()
    _note(archive, chosen, flags.parse_tags(words[named:]), reason, "Tagged")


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
    done = "Took in" if undo else "Excluded"
    _note(archive or default_archive(), chosen, {EXCLUDED: "" if undo else reason}, reason, done)


def _note(archive: Path, chosen: Selection, tags: dict[str, str], reason: str, done: str) -> None:
    from aisid.archive.history import EXCLUDED, tagging
    from aisid.archive.writing import commit
    from aisid.report.wording import counted

    stored = _select(archive, chosen)
    cells = list(dict.fromkeys(item.result.cell for item in stored))
    if "label" in chosen and "cell" not in chosen and len(cells) > 1:
        raise InputError(f"{len(cells)} cells have that label. Add --cell: {', '.join(cells)}.")
    days = {Path(s.result.inputs[0].path).parent for s in stored if s.result.kind == "site"}
    names = [(s.result.cell, s.result.kind, s.result.label) for s in stored]
    if chosen and len(days) > 1 and len(set(names)) < len(names):
        raise InputError(
            f"Cells in {len(days)} folders share that name. Identify each with its own --cell."
        )
    obstacle = commit(archive, [], tagging([item.id for item in stored], tags, reason))
    log.info("%s %s. %s", done, counted(len(stored), "result"), saved_note(archive, obstacle))
    if EXCLUDED in tags and {item.result.kind for item in stored} == {"site"}:
        log.info("Run aisid identify again to bring the cell's answer up to date.")
