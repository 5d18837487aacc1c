"""`aisid morph`, and the hooks."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import aisid
import aisid_morphology

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COMMON = "Common options"  # the heading that --help prints first


@aisid.plugin.with_output
def morph(
    files: Annotated[
        list[Path],
        typer.Argument(
            help="The reconstructions: SWC, ASC or .traces files, or folders that hold them.",
            metavar="FILE...",
        ),
    ],
    axon: Annotated[
        str | None,
        typer.Option(
            help="The id of the axon's first node, if the file does not label the axon. Give "
            "'identify' to use the neurite on which aisid identify found the AIS.",
            metavar="NODE",
            rich_help_panel=_COMMON,
        ),
    ] = None,
    neurite: Annotated[
        list[str] | None,
        typer.Option(
            help="The name of a neurite in sites.csv, and the id of a node on it. Repeat it for "
            "more.",
            metavar="NAME=NODE",
            rich_help_panel=_COMMON,
        ),
    ] = None,
    *,
    output: aisid.plugin.Output,
) -> None:
    """Measure the dendrites of a reconstructed cell, and where its axon leaves.

    Each file is one cell, which takes the name of the file. In the results, ABD is the
    axon-bearing dendrite, and nABD stands for the other dendrites.

    Example: aisid morph cell3.swc --figure cell3.png
    """
    from aisid_morphology.api import nodes_by_name

    found = []
    for path in files:
        with output.attempt():
            found += aisid.plugin.find_files(path, aisid_morphology.Tree.SUFFIXES)
    if len(found) > 1 and (output.cell or axon or neurite):
        raise typer.BadParameter(
            "--cell, --axon and --neurite describe one cell. Give only one file with them."
        )
    neurites = nodes_by_name(neurite or ())
    results = []
    for file in found:
        with output.attempt():
            results.append(_measure_file(file, axon, neurites, output))
    output.report(results, _as_json)


def _measure_file(
    file: Path, axon: str | None, neurites: dict[str, str], output: aisid.plugin.Output
) -> "aisid.Result":
    cell = output.cell or file.stem
    identified: Sequence[aisid.Result] = ()
    if axon == "identify":
        identified = output.archived(cell, file)
    return aisid_morphology.measure_tree(
        file, axon=axon or None, neurites=neurites, identified=identified, cell=cell
    )


def _as_json(results: "Sequence[aisid.Result]") -> dict[str, object]:
    return {"cells": [result.as_dict() for result in results]}


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    app.command(rich_help_panel="Measure a cell")(morph)


@aisid.plugin.hookimpl
def aisid_figure(result: "aisid.Result", related: "Sequence[aisid.Result]") -> "Figure | None":
    if result.kind != "morphology":
        return None
    from aisid_morphology.figure import tree_figure

    return tree_figure(result, related)


@aisid.plugin.hookimpl
def aisid_reanalysis(
    result: "aisid.Result",
    related: "Sequence[aisid.Result]",
    locate: "Callable[[aisid.plugin.Source], Path]",
) -> "Callable[[], Sequence[aisid.Result]] | None":
    if result.kind != "morphology":
        return None
    from aisid_morphology import reanalysis

    return reanalysis.plan(result, related, locate)


@aisid.plugin.hookimpl
def aisid_methods(result: "aisid.Result") -> str | None:
    if result.kind != "morphology":
        return None
    return (
        "Following Moubarak et al. (2022, J. Neurosci.), the primary dendrite that gave rise to "
        "the axon was taken as the axon-bearing dendrite (ABD) and the others as non-bearing "
        "(nABD). Lengths were summed from each neurite's first node, and segments counted between "
        "forks."
    )
