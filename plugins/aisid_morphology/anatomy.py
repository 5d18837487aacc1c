"""The measures of Moubarak et al. (2022): the axon-bearing dendrite (ABD) against the others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import aisid
from aisid_morphology.tree import AXON, SOMA, Array, Tree

_START_UM = 10.0  # a starting diameter is the mean over this much: single nodes are noisy
_SHORTEST_AXON = 0.05  # of the longest: a shorter piece of axon at the soma is a slip of labelling


@dataclass(frozen=True, eq=False)
class Parts:
    """A tree divided into its axon, its axon-bearing dendrite and its other dendrites."""

    tree: Tree
    axon: Array  # a mask
    first_of_axon: int | None  # of the axon that joins the cell

    @cached_property
    def stem(self) -> Array:
        """For each node, the first node of its neurite; 0 in the soma."""
        tree = self.tree
        first = (tree.kind != SOMA) & ((tree.parent < 0) | (tree.kind[tree.parent] == SOMA))
        stems = np.where(first, np.arange(len(first)), 0)
        # A neurite's own first node replaces whatever lies above it.
        for node in np.flatnonzero(~first & (tree.kind != SOMA)).tolist():
            stems[node] = stems[tree.parent[node]]
        return stems

    @cached_property
    def attached(self) -> Array:
        """A mask of the nodes joined to the soma, or to the first root if there is no soma."""
        tree = self.tree
        roots = (tree.parent < 0) & ((tree.kind == SOMA) | (np.arange(len(tree.kind)) == 0))
        return tree.accumulated(roots.astype(int)) > 0

    @property
    def dendrite(self) -> Array:
        return ~self.axon & (self.tree.kind != SOMA)

    @cached_property
    def abd(self) -> Array:
        if self.first_of_axon is None:
            return np.zeros_like(self.axon)
        return self.dendrite & (self.stem == self.stem[self.first_of_axon])

    def farthest(self, node: int) -> int:
        """The tip beyond `node` that is farthest from the soma."""
        return int(np.argmax(np.where(self.tree.below(node), self.tree.distance_um, -1)))


def divide(tree: Tree, axon_node: int | None = None) -> Parts:
    """Find a tree's axon, by the file's labels or from `axon_node`, its first node's index."""
    if axon_node is not None:
        return Parts(tree, tree.below(axon_node), axon_node)
    axon = tree.kind == AXON
    parts = Parts(tree, axon, None)
    starts = np.flatnonzero(axon & parts.attached & ((tree.parent < 0) | ~axon[tree.parent]))
    lengths = np.array([tree.step_um[axon & tree.below(node)].sum() for node in starts[:50]])
    real = starts[:50][lengths >= _SHORTEST_AXON * lengths.max(initial=0)]
    return Parts(tree, axon, int(real[tree.distance_um[real].argmin()]) if real.size else None)


def measure(parts: Parts, label: str, neurites: Mapping[str, int]) -> aisid.Result:
    """Measure the axon's origin, and the axon-bearing dendrite against the others.

    `neurites` gives a node of each neurite that the sheet of sites names.
    """
    tree, first = parts.tree, parts.first_of_axon
    has_soma, sized = tree.kind[0] == SOMA, len(np.unique(tree.radius[tree.kind != SOMA])) > 1
    runs = tree.branches(tree.kind != SOMA)
    branches = _branches(parts, runs)
    dendrites = _dendrites(parts, branches)
    bearing = dendrites["bears_axon"]
    no_axon = (
        "the file labels no axon; give --axon" if not parts.axon.any() else "no axon joins the cell"
    )

    def total(column: str, of: Array, unit: str = "", mean: bool = False) -> aisid.Measure:
        if first is None and of is bearing:
            return aisid.Measure(None, unit, missing=no_axon)
        if (mean and not of.any()) or ("diameter" in column and not sized):
            return aisid.Measure(
                None,
                unit,
                missing="no diameters were traced" if of.any() else "it has no such dendrite",
            )
        return aisid.Measure(
            dendrites[column][of].mean() if mean else dendrites[column][of].sum(), unit
        )

    origin_um = None if first is None else tree.distance_um[tree.parent[first]] * bearing.any()
    measures = {
        "axon_origin_um": aisid.Measure(origin_um, "µm", missing=no_axon * (first is None)),
        "axon_length_um": aisid.Measure(tree.step_um[parts.axon].sum(), "µm"),
        "dendrite_length_um": aisid.Measure(tree.step_um[parts.dendrite].sum(), "µm"),
        "primary_dendrites": aisid.Measure(len(bearing)),
        "abd_length_um": total("length_um", bearing, "µm"),
        "abd_segments": total("segments", bearing),
        "abd_diameter_um": total("diameter_um", bearing, "µm", mean=True),
        "nabd_count": aisid.Measure((~bearing).sum()),
        "nabd_length_um": total("length_um", ~bearing, "µm"),
        "nabd_segments": total("segments", ~bearing),
        "nabd_mean_length_um": total("length_um", ~bearing, "µm", mean=True),
        "nabd_mean_segments": total("segments", ~bearing, mean=True),
        "nabd_diameter_um": total("diameter_um", ~bearing, "µm", mean=True),
        "soma_diameter_um": aisid.Measure(
            tree.soma_diameter_um, "µm", missing="no soma was traced" * (not has_soma)
        ),
    }
    ratios = branches["rall_ratio"][
        (branches["part"] != "axon") & np.isfinite(branches["rall_ratio"])
    ]
    measures["rall_ratio"] = (
        aisid.Measure(np.median(ratios))
        if sized and ratios.size
        else aisid.Measure(None, missing="no fork has diameters")
    )

    warnings = list(tree.warnings)
    if not has_soma:
        warnings.append("There is no soma, so distances are from the first node.")
    if loose := int(((tree.parent < 0) & ~parts.attached).sum()):
        length = tree.step_um[~parts.attached].sum()
        warnings.append(f"{loose} loose pieces ({length:.0f} µm) count in the total lengths only.")
    origin = None if first is None else "a dendrite" if bearing.any() else "the soma"
    part = np.select([tree.kind == SOMA, parts.axon, parts.abd], [0, 1, 2], 3).astype(np.int8)
    x_um, y_um, _ = tree.xyz.astype(np.float32).T
    return aisid.Result(
        kind="morphology",
        label=label,
        findings={"axon_leaves": origin},
        measures=measures,
        tables={
            "dendrites": dendrites,
            "branches": branches,
            "_nodes": {
                "x_um": x_um,
                "y_um": y_um,
                "parent": tree.parent.astype(np.int32),
                "part": part,
            },
            "_ways": _ways(parts, dict(neurites) | ({} if first is None else {"axon": first})),
        },
        warnings=tuple(warnings),
        inputs=(tree.source,),
    )


def _branches(parts: Parts, runs: list[list[int]]) -> dict[str, Array]:
    """Tabulate each unbranched run: its part of the cell, order, length, diameter and Rall ratio.

    That ratio is the sum of the daughters' diameters to the power 3/2, over the mother's diameter
    to the same power.
    """
    tree = parts.tree
    leaves_fork = [len(run) > 1 and tree.n_children[run[0]] > 1 for run in runs]
    own = [np.array(run[int(forked) :]) for run, forked in zip(runs, leaves_fork, strict=True)]
    ends = {int(nodes[-1]): i for i, nodes in enumerate(own)}
    mother = np.array([ends.get(int(tree.parent[nodes[0]]), -1) for nodes in own], int)
    order = np.ones(len(own), int)
    for i in np.flatnonzero(mother >= 0):
        order[i] = order[mother[i]] + 1
    # A branch that turns into axon half-way is a dendrite as far as that.
    is_axon = np.array([parts.axon[nodes].all() for nodes in own], bool)
    own = [
        nodes if axon else nodes[~parts.axon[nodes]]
        for nodes, axon in zip(own, is_axon, strict=True)
    ]
    diameter = np.array(
        [2 * np.average(tree.radius[n], weights=tree.step_um[n] + 1e-9) for n in own]
    )
    daughters = np.bincount(mother[mother >= 0], diameter[mother >= 0] ** 1.5, len(own))
    firsts = np.array([nodes[0] for nodes in own], int)
    forks = (daughters > 0) & (diameter > 0)
    return {
        "node": tree.ids[firsts],
        "part": np.select([is_axon, parts.abd[firsts]], ["axon", "ABD"], "nABD"),
        "neurite": np.where(parts.attached[firsts], tree.ids[parts.stem[firsts]], -1),
        "order": order,
        "length_um": np.array([tree.step_um[nodes].sum() for nodes in own]),
        "diameter_um": diameter,
        "rall_ratio": np.divide(
            daughters, np.abs(diameter) ** 1.5, out=np.full(len(own), np.nan), where=forks
        ),
    }


def _dendrites(parts: Parts, branches: dict[str, Array]) -> dict[str, Array]:
    tree = parts.tree
    stems = np.unique(parts.stem[parts.dendrite & parts.attached])
    stems = stems[parts.dendrite[stems]]
    masks = [parts.dendrite & (parts.stem == stem) for stem in stems]
    counted = branches["neurite"][branches["part"] != "axon"]
    return {
        "node": tree.ids[stems],
        "bears_axon": parts.abd[stems],
        "length_um": np.array([tree.step_um[mask].sum() for mask in masks]),
        "segments": np.array([(counted == tree.ids[stem]).sum() for stem in stems], int),
        "diameter_um": np.array(
            [2 * tree.radius[m & (tree.distance_um <= _START_UM)].mean() for m in masks]
        ),
    }


def _ways(parts: Parts, neurites: Mapping[str, int]) -> dict[str, Array]:
    """Tabulate the path from the soma through each named node to the farthest tip beyond it.

    The figure uses these paths to place things by their distance from the soma.
    """
    ways = {name: parts.tree.way_to(parts.farthest(node)) for name, node in neurites.items()}
    nodes = np.array([node for way in ways.values() for node in way], int)
    return {
        "neurite": np.array([name for name, way in ways.items() for _ in way], str),
        "node": nodes,
        "distance_um": parts.tree.distance_um[nodes],
    }
