"""The argument and the flags by which a command chooses results from an archive."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aisid.cli import flags
from aisid.cli.destination import default_archive
from aisid.errors import InputError, suggest

if TYPE_CHECKING:
    from aisid.archive.reading import Stored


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


def select(archive: Path | None, chosen: Selection, *, arrays: bool = False) -> "list[Stored]":
    from aisid.archive.reading import contents

    archive = archive or default_archive()
    return among(contents(archive, arrays=arrays), chosen, archive)


def among(stored: "list[Stored]", chosen: Selection, archive: Path) -> "list[Stored]":
    for name, values in chosen.items():
        present = dict.fromkeys(getattr(item.result, name) for item in stored)
        for value in values:
            if value not in present:
                raise InputError(
                    f"{archive} has no such {name} as {value!r}. {suggest(value, present)}"
                )
        stored = [item for item in stored if getattr(item.result, name) in values]
    return stored
