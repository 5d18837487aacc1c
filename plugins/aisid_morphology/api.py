"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import aisid
from aisid_morphology.anatomy import Parts, divide, measure
from aisid_morphology.reading import read_tree
from aisid_morphology.tree import Array, Tree

__all__ = ["Parts", "Tree", "divide", "measure_tree", "read_tree"]


def measure_tree(
    reconstruction: str | PathLike[str] | Array,
    *,
    axon: int | str | None = None,
    neurites: Mapping[str, int | str] | None = None,
    identified: Sequence[aisid.Result] = (),
    cell: str | None = None,
) -> aisid.Result:
    """Where the axon leaves the cell, and the dendrites with and without it.

    `reconstruction` is a file, or an array of SWC's seven columns. `neurites` gives the id of a
    node on each neurite that the sheet of sites names. `axon` is the id of the axon's first node,
    in place of the file's labels; or "identify", for the neurite that carries the AIS in
    `identified`, the results of `aisid.identify`.
    """
    tree = read_tree(reconstruction)
    label = Path(tree.source.path).stem
    named = {name: tree.index(str(node)) for name, node in (neurites or {}).items()}
    first = None
    if axon == "identify":
        first = _found_by_identify(tree, named, identified, cell or label)
    elif axon is not None:
        first = tree.index(str(axon))
    settings = {
        "axon": None if axon is None else str(axon),
        "neurites": [f"{name}={node}" for name, node in (neurites or {}).items()] or None,
    }
    return replace(
        measure(divide(tree, first), label, named), cell=cell or label, settings=settings
    )


def _found_by_identify(
    tree: Tree, named: dict[str, int], stored: Sequence[aisid.Result], cell: str
) -> int:
    """The axon begins at the last fork before the AIS, on the neurite that carries it."""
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
