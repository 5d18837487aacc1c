"""The measures of Moubarak et al. (2022): the axon-bearing dendrite (ABD) against the others."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

import aisid
from aisid_morphology.parts import Part, Parts
from aisid_morphology.tree import Array, Tree

Table = dict[str, Array]

_START_UM = 10.0  # a starting diameter is the mean over this much: single nodes are noisy


def measure(parts: Parts, label: str, neurites: Mapping[str, int]) -> aisid.Result:
    """Measure the axon's origin, and the axon-bearing dendrite against the others.

    `neurites` gives a node of each neurite that the sheet of sites names.
    """
    tree = parts.tree
    branches = _branches(parts)
    dendrites = _dendrites(parts, branches)
    has_abd = bool(dendrites["bears_axon"].any())
    measures = {
        "axon_origin_um": _axon_origin(parts, has_abd),
        "axon_length_um": aisid.Measure(tree.step_um[parts.axon].sum(), "µm"),
        "dendrite_length_um": aisid.Measure(tree.step_um[parts.dendrite].sum(), "µm"),
        "primary_dendrites": aisid.Measure(len(dendrites["node"])),
        **_abd_measures(parts, dendrites),
        **_nabd_measures(tree, dendrites),
        "soma_diameter_um": _soma_diameter(tree),
        "rall_ratio": _rall_ratio(tree, branches),
    }
    return aisid.Result(
        kind="morphology",
        label=label,
        findings={"axon_leaves": _what_the_axon_leaves(parts, has_abd)},
        measures=measures,
        tables={
            "dendrites": dendrites,
            "branches": branches,
            "_nodes": _nodes(parts),
            "_ways": _ways(parts, neurites),
        },
        warnings=_warnings(parts),
        inputs=(tree.source,),
    )


def _what_the_axon_leaves(parts: Parts, has_abd: bool) -> str | None:
    if parts.first_of_axon is None:
        return None
    if has_abd:
        return "a dendrite"
    return "the soma"


def _axon_origin(parts: Parts, has_abd: bool) -> aisid.Measure:
    if parts.first_of_axon is None:
        return _without_an_axon(parts, "µm")
    if not has_abd:
        return aisid.Measure(0.0, "µm")
    tree = parts.tree
    return aisid.Measure(tree.distance_um[tree.parent[parts.first_of_axon]], "µm")


def _without_an_axon(parts: Parts, unit: str = "") -> aisid.Measure:
    if parts.axon.any():
        return aisid.Measure(None, unit, missing="no axon joins the cell")
    return aisid.Measure(None, unit, missing="the file labels no axon; give --axon")


def _abd_measures(parts: Parts, dendrites: Table) -> dict[str, aisid.Measure]:
    if parts.first_of_axon is None:
        return {
            "abd_length_um": _without_an_axon(parts, "µm"),
            "abd_segments": _without_an_axon(parts),
            "abd_diameter_um": _without_an_axon(parts, "µm"),
        }
    bearing = dendrites["bears_axon"]
    return {
        "abd_length_um": aisid.Measure(dendrites["length_um"][bearing].sum(), "µm"),
        "abd_segments": aisid.Measure(dendrites["segments"][bearing].sum()),
        "abd_diameter_um": _mean_diameter(parts.tree, dendrites["diameter_um"][bearing]),
    }


def _nabd_measures(tree: Tree, dendrites: Table) -> dict[str, aisid.Measure]:
    others = ~dendrites["bears_axon"]
    lengths_um = dendrites["length_um"][others]
    segments = dendrites["segments"][others]
    return {
        "nabd_count": aisid.Measure(others.sum()),
        "nabd_length_um": aisid.Measure(lengths_um.sum(), "µm"),
        "nabd_segments": aisid.Measure(segments.sum()),
        "nabd_mean_length_um": _mean_over_dendrites(lengths_um, "µm"),
        "nabd_mean_segments": _mean_over_dendrites(segments),
        "nabd_diameter_um": _mean_diameter(tree, dendrites["diameter_um"][others]),
    }


def _mean_over_dendrites(values: Array, unit: str = "") -> aisid.Measure:
    if not values.size:
        return aisid.Measure(None, unit, missing="the cell has no such dendrite")
    return aisid.Measure(values.mean(), unit)


def _mean_diameter(tree: Tree, diameters_um: Array) -> aisid.Measure:
    if diameters_um.size and not _has_diameters(tree):
        return aisid.Measure(None, "µm", missing="no diameters were traced")
    return _mean_over_dendrites(diameters_um, "µm")


def _has_diameters(tree: Tree) -> bool:
    """A tracer that has measured no diameters gives every node of the neurites the same one."""
    return len(np.unique(tree.radius[~tree.is_soma])) > 1


def _soma_diameter(tree: Tree) -> aisid.Measure:
    if not tree.is_soma[0]:
        return aisid.Measure(None, "µm", missing="no soma was traced")
    return aisid.Measure(tree.soma_diameter_um, "µm")


def _rall_ratio(tree: Tree, branches: Table) -> aisid.Measure:
    """Take the median over the forks of the dendrites."""
    ratios = branches["rall_ratio"][branches["part"] != "axon"]
    ratios = ratios[np.isfinite(ratios)]
    if not (ratios.size and _has_diameters(tree)):
        return aisid.Measure(None, missing="no fork has diameters")
    return aisid.Measure(np.median(ratios))


def _warnings(parts: Parts) -> tuple[str, ...]:
    tree = parts.tree
    warnings = list(tree.warnings)
    if not tree.is_soma[0]:
        warnings.append("There is no soma in the tracing, so distances are from the first node.")
    n_loose = int(((tree.parent < 0) & ~parts.attached).sum())
    if n_loose:
        loose_um = tree.step_um[~parts.attached].sum()
        warnings.append(
            f"{n_loose} loose pieces ({loose_um:.0f} µm) are not joined to the cell, so they count "
            "in the total lengths only. To include them in the other measures, join them in your "
            "tracing program."
        )
    return tuple(warnings)


def _branches(parts: Parts) -> Table:
    """Tabulate each unbranched run: its part of the cell, order, length, diameter, Rall ratio."""
    tree = parts.tree
    runs = [_without_its_fork(tree, run) for run in tree.branches(~tree.is_soma)]
    mothers = _mothers(tree, runs)
    is_axon = np.array([parts.axon[nodes].all() for nodes in runs], bool)
    # A branch that turns into axon half-way is a dendrite as far as that.
    for index in np.flatnonzero(~is_axon):
        nodes = runs[index]
        runs[index] = nodes[~parts.axon[nodes]]
    diameters_um = np.array([_diameter_um(tree, nodes) for nodes in runs])
    firsts = np.array([nodes[0] for nodes in runs], int)
    return {
        "node": tree.ids[firsts],
        "part": np.select([is_axon, parts.abd[firsts]], ["axon", "ABD"], "nABD"),
        "neurite": np.where(parts.attached[firsts], tree.ids[parts.stem[firsts]], -1),
        "order": _orders(mothers),
        "length_um": np.array([tree.step_um[nodes].sum() for nodes in runs]),
        "diameter_um": diameters_um,
        "rall_ratio": _rall_ratios(diameters_um, mothers),
    }


def _without_its_fork(tree: Tree, run: list[int]) -> Array:
    """The fork at which a run starts belongs to the run's mother."""
    if len(run) > 1 and tree.n_children[run[0]] > 1:
        return np.array(run[1:])
    return np.array(run)


def _mothers(tree: Tree, runs: list[Array]) -> Array:
    """For each run, give the index of the run that it leaves, or −1."""
    run_ending_at = {int(nodes[-1]): index for index, nodes in enumerate(runs)}
    return np.array([run_ending_at.get(int(tree.parent[nodes[0]]), -1) for nodes in runs], int)


def _orders(mothers: Array) -> Array:
    """A primary branch has order 1, its daughters have 2, and so on."""
    orders = np.ones(len(mothers), int)
    for index in np.flatnonzero(mothers >= 0):
        orders[index] = orders[mothers[index]] + 1
    return orders


def _diameter_um(tree: Tree, nodes: Array) -> float:
    """Weigh each node by its length. A trace of weight is added, as a run may have no length."""
    return 2 * np.average(tree.radius[nodes], weights=tree.step_um[nodes] + 1e-9)


def _rall_ratios(diameters_um: Array, mothers: Array) -> Array:
    """Divide the sum of the daughters' diameters by the mother's, each to the power 3/2.

    The ratio is NaN for a branch that does not end in a fork.
    """
    is_daughter = mothers >= 0
    daughters = np.bincount(
        mothers[is_daughter], weights=diameters_um[is_daughter] ** 1.5, minlength=len(mothers)
    )
    forks = (daughters > 0) & (diameters_um > 0)
    ratios = np.full(len(mothers), np.nan)
    return np.divide(daughters, np.abs(diameters_um) ** 1.5, out=ratios, where=forks)


def _dendrites(parts: Parts, branches: Table) -> Table:
    """Tabulate each primary dendrite, with all of its branches."""
    tree = parts.tree
    stems = np.unique(parts.stem[parts.dendrite & parts.attached])
    stems = stems[parts.dendrite[stems]]
    masks = [parts.dendrite & (parts.stem == stem) for stem in stems]
    stem_of_each_branch = branches["neurite"][branches["part"] != "axon"]
    # A dendrite does not start at distance 0 if it leaves a stray node that is labelled soma.
    near_start = tree.distance_um - tree.distance_um[parts.stem] <= _START_UM
    return {
        "node": tree.ids[stems],
        "bears_axon": parts.abd[stems],
        "length_um": np.array([tree.step_um[mask].sum() for mask in masks]),
        "segments": np.array([(stem_of_each_branch == id_).sum() for id_ in tree.ids[stems]], int),
        "diameter_um": np.array([2 * tree.radius[mask & near_start].mean() for mask in masks]),
    }


def _nodes(parts: Parts) -> Table:
    """Tabulate what the figure needs to draw the tree."""
    tree = parts.tree
    masks = [tree.is_soma, parts.axon, parts.abd]
    part = np.select(masks, [Part.SOMA, Part.AXON, Part.ABD], Part.NABD)
    x_um, y_um, _ = tree.xyz.astype(np.float32).T
    return {
        "x_um": x_um,
        "y_um": y_um,
        "parent": tree.parent.astype(np.int32),
        "part": part.astype(np.int8),
    }


def _ways(parts: Parts, neurites: Mapping[str, int]) -> Table:
    """Tabulate the path from the soma to the farthest tip of each named neurite, and of the axon.

    The figure uses these paths to place things by their distance from the soma.
    """
    named = dict(neurites)
    if parts.first_of_axon is not None:
        named["axon"] = parts.first_of_axon
    names: list[str] = []
    nodes: list[int] = []
    for name, node in named.items():
        way = parts.tree.way_to(parts.farthest(node))
        names += [name] * len(way)
        nodes += way
    indices = np.array(nodes, int)
    return {
        "neurite": np.array(names, str),
        "node": indices,
        "distance_um": parts.tree.distance_um[indices],
    }
