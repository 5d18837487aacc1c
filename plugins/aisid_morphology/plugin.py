"""`aisid morph`, and the hooks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import aisid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from aisid_morphology.tree import Tree


@aisid.with_output
def morph(
    files: Annotated[
        list[Path], typer.Argument(help="SWC, ASC or .traces files, or folders.", metavar="FILE...")
    ],
    axon: Annotated[
        str | None,
        typer.Option(
            help="The id of the axon's first node; or 'identify', for the neurite found there.",
            metavar="NODE",
        ),
    ] = None,
    neurite: Annotated[
        list[str] | None,
        typer.Option(
            help="A node on a neurite that sites.csv names; repeatable.", metavar="NAME=NODE"
        ),
    ] = None,
    *,
    output: aisid.Output,
) -> None:
    """Measure reconstructions: where the axon leaves, and the dendrites with and without it.

    Each file is a cell, named by its stem.

    Example: aisid morph cell3.swc --figure cell3.png
    """
    from aisid_morphology import anatomy
    from aisid_morphology.reading import SUFFIXES, read_tree

    found, results = [], []
    for path in files:
        with output.attempt():
            found += aisid.find_files(path, SUFFIXES)
    if len(found) > 1 and (output.cell or axon or neurite):
        raise typer.BadParameter("--cell, --axon and --neurite are of one cell: give one file.")
    for file in found:
        with output.attempt():
            tree, cell = read_tree(file), output.cell or file.stem
            named = {
                k: tree.index(v) for k, _, v in (text.rpartition("=") for text in neurite or ())
            }
            first: int | None
            if axon == "identify":
                first = _found_by_identify(tree, named, output.archived(cell), cell)
            else:
                first = tree.index(axon) if axon else None
            result = anatomy.measure(anatomy.divide(tree, first), file.stem, named)
            results.append(replace(result, cell=cell, settings={"axon": axon, "neurites": neurite}))
    output.report(results, lambda results: {"cells": [result.as_dict() for result in results]})


def _found_by_identify(
    tree: "Tree", named: dict[str, int], stored: "Sequence[aisid.Result]", cell: str
) -> int:
    """The axon begins at the last fork before the AIS, on the neurite that carries it."""
    from aisid_morphology.anatomy import divide

    place = next((r.place for r in stored if r.kind == "cell" and r.ais_site), None)
    if place is None or place.neurite is None:
        raise aisid.InputError(
            f"The archive has no AIS on a named neurite of cell {cell}. Name the neurites in "
            "sites.csv, and run aisid identify with the same --cell."
        )
    if place.neurite not in named:
        raise aisid.InputError(
            f'The AIS is on {place.neurite}. Give --neurite "{place.neurite}=NODE".'
        )
    way = tree.way_to(divide(tree).farthest(named[place.neurite]))
    near_um = min(
        (r.place.distance_um or 0 for r in stored if r.kind == "site" and r.verdict == "ais"),
        default=0,
    )
    forks = [
        i
        for i, node in enumerate(way[:-1])
        if tree.n_children[node] > 1 and tree.distance_um[node] < near_um
    ]
    return way[forks[-1] + 1 if forks else 0]


@aisid.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    app.command(rich_help_panel="Cells")(morph)


@aisid.hookimpl
def aisid_figure(result: "aisid.Result", related: "Sequence[aisid.Result]") -> "Figure | None":
    if result.kind != "morphology":
        return None
    from aisid_morphology.figure import tree_figure

    return tree_figure(result, related)


@aisid.hookimpl
def aisid_methods(result: "aisid.Result") -> str | None:
    if result.kind != "morphology":
        return None
    return (
        "Following Moubarak et al. (2022, J. Neurosci.), the primary dendrite that gave rise to "
        "the axon was taken as the axon-bearing dendrite (ABD) and the others as non-bearing "
        "(nABD). Lengths were summed from each neurite's first node, and segments counted between "
        "forks."
    )
