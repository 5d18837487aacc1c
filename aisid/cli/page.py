"""The command that writes an archive as one page: report."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from aisid.cli import flags
from aisid.cli.destination import default_archive
from aisid.cli.selecting import Archive, Selection, select, selecting

log = logging.getLogger("aisid")


@selecting
def report(
    archive: Archive = None,
    *,
    output: Annotated[
        Path,
        flags.file_option("The .html file to write.", "--output", "-o", suffixes=(".html", ".htm")),
    ],
    full: Annotated[
        bool,
        typer.Option("--full", help="Give all figures and tables in full, however many there are."),
    ] = False,
    own_scales: flags.OwnScales = False,
    jobs: Annotated[
        int, typer.Option(help="How many figures to draw at the same time.", min=1, metavar="N")
    ] = 1,
    chosen: Selection,
) -> None:
    """Write the saved results as one web page, with figures and a methods paragraph.

    A page of over 200 results has quick sketches in place of figures, and only the start of each
    long table. Statistics are always given in full.

    Example: aisid report aisid-results.h5 -o report.html
    """
    from aisid.archive.reading import partition
    from aisid.files.safe_writing import write_bytes
    from aisid.report.console import progress
    from aisid.report.html import MOST_IN_FULL, ROWS_IN_BRIEF, is_large, page

    archive = archive or default_archive()
    results, excluded = partition(select(archive, chosen, arrays=True))
    brief = not full and is_large(results)
    with progress("Report") as show:
        text = page(
            archive.stem,
            results,
            excluded,
            brief=brief,
            own_scales=own_scales,
            jobs=jobs,
            on_progress=show,
        )
    write_bytes(output, text.encode(errors="replace"))
    log.info("Wrote %s.", output)
    if brief:
        log.info(
            "It holds over %d results, so it has sketches in place of figures, and the first %d "
            "rows of each table. Statistics are given in full. For everything in full, add --full "
            "(--jobs makes that faster), or choose some cells with --cell.",
            MOST_IN_FULL,
            ROWS_IN_BRIEF,
        )
