"""The plugin's public functions. docs/python.md describes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from pathlib import Path

import aisid
from aisid_morphology.anatomy import measure
from aisid_morphology.parts import Parts, divide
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
    """Measure where the axon leaves the cell, and the dendrites with and without it.

    Parameters
    ----------
    reconstruction
        An SWC, ASC or .traces file, or an array of SWC's seven columns, with sizes in µm.
    axon
        The id of the axon's first node, in place of the file's labels. Give "identify" for the
        neurite that carries the AIS in `identified`.
    neurites
        The id of a node on each neurite that the sheet of sites names, by that name.
    identified
        The results of `aisid.identify` for this cell.
    cell
        The name of the cell. By default it is the stem of the file's name.

    Returns
    -------
    aisid.Result
        The result of `aisid morph`, with the tables `dendrites` and `branches`.

    Raises
    ------
    aisid.InputError
        If the reconstruction cannot be read, if it lacks a node that is named here, or if
        `identified` has no AIS on one of `neurites`.

    Examples
    --------
    >>> from aisid_morphology import measure_tree
    >>> cell = measure_tree("study/simulated_04.swc")
    >>> cell.axon_leaves, round(cell.axon_origin_um.value)
    ('a dendrite', 57)
    """
    tree = read_tree(reconstruction)
    label = Path(tree.source.path).stem
    cell = cell or label
    neurites = neurites or {}
    nodes = {name: tree.index(str(node)) for name, node in neurites.items()}
    first_of_axon = None
    if axon == "identify":
        neurite = _neurite_with_the_ais(identified, nodes, cell)
        first_of_axon = _past_the_last_fork(tree, nodes[neurite], _nearest_ais_um(identified))
    elif axon is not None:
        first_of_axon = tree.index(str(axon))
    result = measure(divide(tree, first_of_axon), label, nodes)
    return replace(result, cell=cell, settings=_settings(axon, neurites))


def _settings(axon: int | str | None, neurites: Mapping[str, int | str]) -> dict[str, object]:
    """Record the arguments as the command's flags would give them."""
    settings: dict[str, object] = {"axon": None, "neurites": None}
    if axon is not None:
        settings["axon"] = str(axon)
    if neurites:
        settings["neurites"] = [f"{name}={node}" for name, node in neurites.items()]
    return settings


def nodes_by_name(pairs: Sequence[str]) -> dict[str, str]:
    """Read the NAME=NODE of each --neurite."""
    nodes = {}
    for pair in pairs:
        name, _, node = pair.rpartition("=")
        nodes[name] = node
    return nodes


def _neurite_with_the_ais(
    identified: Sequence[aisid.Result], nodes: Mapping[str, int], cell: str
) -> str:
    cells = [result for result in identified if result.kind == aisid.Kind.CELL]
    if len(cells) > 1:
        raise aisid.InputError(
            f"The archive has {len(cells)} identified cells named {cell}. Give this one a name of "
            "its own with aisid rename, and then pass that as --cell."
        )
    neurite = next((result.place.neurite for result in cells if result.ais_site), None)
    if neurite is None:
        raise aisid.InputError(
            f"The archive has no AIS on a named neurite of cell {cell}. Name the neurites in "
            "sites.csv, and run aisid identify with the same --cell."
        )
    if neurite not in nodes:
        raise aisid.InputError(
            f"The AIS is on the neurite '{neurite}', but aisid cannot tell which branch of the "
            f'tracing that is. Give --neurite "{neurite}=NODE", with the id of a node on it.'
        )
    return neurite


def _nearest_ais_um(identified: Sequence[aisid.Result]) -> float:
    sites = [result for result in identified if result.kind == aisid.Kind.SITE]
    on_ais = [site for site in sites if site.verdict == aisid.Verdict.AIS]
    return min((site.place.distance_um or 0 for site in on_ais), default=0)


def _past_the_last_fork(tree: Tree, node_on_neurite: int, ais_um: float) -> int:
    """The axon begins at the last fork before the AIS, or else where its neurite does."""
    way = tree.way_to(divide(tree).farthest(node_on_neurite))
    first_of_axon = way[0]
    for node, next_node in pairwise(way):
        if tree.n_children[node] > 1 and tree.distance_um[node] < ais_um:
            first_of_axon = next_node
    return first_of_axon
