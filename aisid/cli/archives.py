"""The commands that list and export an archive: show and export."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aisid.cli import flags
from aisid.cli.destination import default_archive
from aisid.cli.output import print_json
from aisid.cli.selecting import Archive, Selection, among, selecting
from aisid.data.findings import OUT_OF_DATE, Kind
from aisid.errors import InputError
from aisid.options import By

if TYPE_CHECKING:
    from aisid.archive.catalogue import Catalogue
    from aisid.archive.reading import Stored
    from aisid.data.result import Result

log = logging.getLogger("aisid")


@selecting
def show(
    archive: Archive = None,
    history: Annotated[
        bool, flags.option("Also list the results that a later analysis has replaced.", "--history")
    ] = False,
    json: flags.Json = False,
    figure: flags.FigureFile = None,
    own_scales: flags.OwnScales = False,
    *,
    chosen: Selection,
) -> None:
    """List the results that are saved in an archive.

    To see some of them in full, choose them with --cell, --label or --kind.

    Example: aisid show aisid-results.h5 --cell cell3
    """
    from aisid.archive.reading import contents, shown
    from aisid.report.console import console
    from aisid.report.terminal import listing, print_results

    in_full = bool(chosen) and not history and not json
    archive = archive or default_archive()
    everything = shown(contents(archive, history=history, arrays=in_full or bool(figure)))
    stored = among(everything, chosen, archive)
    latest = _with_their_parts(stored, everything) if in_full or figure else []
    if json:
        print_json({"results": [_as_json(item) for item in stored]})
    elif in_full:
        print_results(console(), latest)
    else:
        log.info("From %s:", archive)
        console().print(listing([(item.result, item.latest) for item in stored]))
    if figure:
        from aisid.report.figure_files import save_figures

        paths = save_figures(latest, figure, own_scales=own_scales)
        log.info("Drew %s.", ", ".join(map(str, paths)))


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
            "Export the table of this name from each result, in place of its measures. For "
            "example, spikes gives a row for each spike.",
            metavar="NAME",
        ),
    ] = None,
    traces: Annotated[
        bool,
        flags.option(
            "Export the averaged traces and their 95% bands as columns, in place of measures.",
            "--traces",
        ),
    ] = False,
    chosen: Selection,
) -> None:
    """Write the saved results as a table, for Excel, R or Prism.

    The table holds the latest analysis of each recording, and leaves out what you have excluded.

    Example: aisid export aisid-results.h5 --by cell -o cells.xlsx
    """
    from aisid.archive.reading import partition, read, shown
    from aisid.report import dataframes, export
    from aisid.report.trace_table import trace_table
    from aisid.report.wording import counted

    if traces and table:
        raise typer.BadParameter("--traces and --table cannot be used together. Give one of them.")
    archive = archive or default_archive()
    reading = read(archive, arrays=traces or table is not None)
    results, excluded = partition(among(shown(reading.stored), chosen, archive))
    _tell_of_doubts(results, reading.catalogue, is_by_cell=by == "cell")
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


def _tell_of_doubts(results: "list[Result]", catalogue: "Catalogue", *, is_by_cell: bool) -> None:
    """Warn of what could mislead in an export. A row for each cell needs every cell to be clear."""
    from aisid.archive.doubts import doubts, of_spellings
    from aisid.data.belonging import how_to_settle

    if catalogue.cells.note:
        log.info("%s", catalogue.cells.note)
    for name in sorted(catalogue.cells.unclear.keys() & {result.cell for result in results}):
        doubt = how_to_settle(name, catalogue.cells.unclear[name])
        if is_by_cell:
            raise InputError(doubt)
        log.warning("%s", doubt)
    kinds = {result.kind for result in results}
    for warning in (*doubts(catalogue, kinds), *of_spellings(catalogue)):
        log.warning("%s", warning)
    for result in results:
        if why := result.findings.get(OUT_OF_DATE):
            log.warning("The statistic %r is out of date. %s", result.label, why)
