"""The argument and the flags by which a command chooses results from an archive."""

from collections.abc import Collection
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
        help=(
            "The archive, which is the file that aisid saves results in. By default it is "
            "aisid-results.h5."
        ),
        metavar="ARCHIVE",
        show_default=False,
    ),
]
Selection = dict[str, list[str]]


def _only(what: str) -> Any:
    help = f"Use only the results {what}. Repeat the flag to choose several."
    return flags.option(help, panel="Selection", metavar="NAME")


Cell = Annotated[list[str] | None, _only("of this cell")]
Label = Annotated[list[str] | None, _only("with this label, such as the name of a site")]
OfKind = Annotated[list[str] | None, _only("of this kind, such as site, cell or spikes")]


def selection(cell: Cell = None, label: Label = None, kind: OfKind = None) -> Selection:
    return {name: values for name, values in locals().items() if values}


selecting = flags.with_flags("chosen", selection)


def select(archive: Path | None, chosen: Selection, *, arrays: bool = False) -> "list[Stored]":
    """The chosen ones of the latest results, with the names and the tags that commands show."""
    from aisid.archive.reading import contents, shown

    archive = archive or default_archive()
    return among(shown(contents(archive, arrays=arrays)), chosen, archive)


def among(stored: "list[Stored]", chosen: Selection, archive: Path) -> "list[Stored]":
    for name, values in chosen.items():
        present = dict.fromkeys(word for item in stored for word in _answers_to(item, name))
        for value in values:
            if value not in present:
                raise InputError(
                    f"{archive} has no such {name} as {value!r}. {_hint(value, present)}"
                )
        stored = [item for item in stored if set(values) & set(_answers_to(item, name))]
    return stored


def _hint(value: str, present: Collection[str]) -> str:
    """Suggest what was meant. Of cells that share a name, the nearest may well be the wrong one."""
    stem, _, _ = value.partition(" (")
    if namesakes := [word for word in present if word.startswith(f"{stem} (")]:
        return f"Choose from {', '.join(namesakes)}."
    return suggest(value, present)


def _answers_to(item: "Stored", name: str) -> list[str]:
    """A result's cell, label or kind. `cell1 (m2)` also answers to the name that it shares."""
    if name == "cell":
        return [item.cell, item.given_name]
    return [getattr(item.result, name)]
