"""The command that writes an archive as one page: report."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from aisid.cli import flags
from aisid.cli.destination import default_archive
from aisid.cli.selecting import Archive, Selection, select, selecting

if TYPE_CHECKING:
    pass

log = logging.getLogger("aisid")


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
    results, excluded = partition(select(archive, chosen, arrays=True))
    write_bytes(output, page(archive.stem, results, excluded).encode(errors="replace"))
    log.info("Wrote %s.", output)
