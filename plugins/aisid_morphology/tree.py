"""A reconstruction as arrays, in which every parent comes before its children."""

from __future__ import annotations

from collections import deque
from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import aisid

Array = NDArray[Any]

# These are SWC's types of node. Every other is taken as dendrite.
SOMA = 1
AXON = 2


@dataclass(frozen=True, eq=False)
class Tree:
    """A reconstructed neuron, as arrays with one entry for each node.

    A node's index is its place in these arrays, where every parent comes before its children.
    Node 0 is the soma's, if there is one.

    Attributes
    ----------
    ids
        The id that each node has in the file.
    kind
        SWC's type: 1 is soma, 2 is axon, and every other is taken as dendrite.
    xyz
        The positions in µm, as nodes × 3.
    radius
        The radii in µm.
    parent
        The index of each node's parent, or −1 at a root.
    source
        The file, with the hash of its content.
    warnings
        What was doubtful about the file.
    is_soma, is_axon
        Masks of the nodes that the file labels as soma, and as axon.
    step_um, distance_um
        Each node's distance from its parent, and along its neurite from that neurite's first node.
    n_children
        How many children each node has.
    soma_diameter_um
        The soma's diameter, or None if none was traced.
    SUFFIXES
        The suffixes of the files that hold a reconstruction.
    """

    SUFFIXES: ClassVar = (".swc", ".asc", ".traces")

    ids: Array
    kind: Array
    xyz: Array
    radius: Array
    parent: Array
    source: aisid.plugin.Source
    warnings: tuple[str, ...] = ()

    @property
    def is_soma(self) -> Array:
        return self.kind == SOMA

    @property
    def is_axon(self) -> Array:
        """A mask of the nodes that the file labels as axon."""
        return self.kind == AXON

    @cached_property
    def soma_diameter_um(self) -> float | None:
        """The soma's diameter as a sphere, or twice its outline's mean radius if that is larger."""
        points = self.xyz[self.is_soma]
        if not len(points):
            return None
        outline_radius = np.linalg.norm(points - points.mean(axis=0), axis=1).mean()
        return 2 * max(self.radius[self.is_soma].max(), outline_radius) or None

    @cached_property
    def step_um(self) -> Array:
        """Each node's distance to its parent. Steps within the soma or out of it count as 0."""
        steps = np.linalg.norm(self.xyz - self.xyz[self.parent], axis=1)
        inside = self.is_soma | self.is_soma[self.parent]
        return np.where((self.parent < 0) | inside, 0.0, steps)

    @cached_property
    def distance_um(self) -> Array:
        """Each node's path distance from the first node of its neurite."""
        return self.accumulated(self.step_um)

    @cached_property
    def n_children(self) -> Array:
        return np.bincount(self.parent[self.parent >= 0], minlength=len(self.parent))

    def accumulated(self, values: Array) -> Array:
        """Sum values along the path from the root to each node.

        Parameters
        ----------
        values
            A number for each node, in any unit.

        Returns
        -------
        Array
            For each node, the sum of its own value and those of its ancestors.

        Examples
        --------
        >>> from aisid_morphology import read_tree
        >>> tree = read_tree("study/simulated_04.swc")
        >>> forks_passed = tree.accumulated((tree.n_children > 1).astype(int))
        >>> int(forks_passed.max())
        5
        """
        # Each round doubles the stretch of ancestors that a node has summed ("pointer jumping").
        total = values.copy()
        ancestor = self.parent.copy()
        while (unfinished := ancestor >= 0).any():
            total[unfinished] += total[ancestor[unfinished]]
            ancestor[unfinished] = ancestor[ancestor[unfinished]]
        return total

    def below(self, node: int) -> Array:
        """Select a node and all that lies beyond it.

        Parameters
        ----------
        node
            The index of the node.

        Returns
        -------
        Array
            A mask of the nodes.

        Examples
        --------
        >>> from aisid_morphology import read_tree
        >>> tree = read_tree("study/simulated_04.swc")
        >>> round(tree.step_um[tree.below(tree.index("2"))].sum())  # a neurite's length in µm
        608
        """
        is_node = np.arange(len(self.ids)) == node
        return self.accumulated(is_node.astype(int)) > 0

    def index(self, text: str) -> int:
        """Find a node of a neurite by the id that it has in the file.

        Parameters
        ----------
        text
            The id, as text.

        Returns
        -------
        int
            The index of the node.

        Raises
        ------
        aisid.InputError
            If no node outside the soma has this id.

        Examples
        --------
        >>> from aisid_morphology import read_tree
        >>> tree = read_tree("study/simulated_04.swc")
        >>> tree.xyz[tree.index("2")].tolist()
        [10.0, 0.0, 0.0]
        """
        found = np.flatnonzero((self.ids.astype(str) == text.strip()) & ~self.is_soma)
        if not found.size:
            raise aisid.InputError(
                f"{Path(self.source.path).name} has no neurite node {text!r}. Give the id of a "
                "node that lies on a neurite, and not in the soma."
            )
        return int(found[0])

    def way_to(self, node: int) -> list[int]:
        """List the nodes of a neurite, from its first as far as a given one.

        Parameters
        ----------
        node
            The index of the last node.

        Returns
        -------
        list[int]
            The indices of the nodes, outward from the soma.

        Examples
        --------
        >>> from aisid_morphology import read_tree
        >>> tree = read_tree("study/simulated_04.swc")
        >>> tree.ids[tree.way_to(tree.index("5"))].tolist()
        [2, 3, 4, 5]
        """
        way = []
        while node >= 0 and self.kind[node] != SOMA:
            way.append(node)
            node = int(self.parent[node])
        return way[::-1]

    def branches(self, among: Array) -> list[list[int]]:
        """Divide some of the nodes into unbranched runs.

        Parameters
        ----------
        among
            A mask of the nodes to divide.

        Returns
        -------
        list[list[int]]
            The indices of each run's nodes. A run starts at the fork that it leaves.

        Examples
        --------
        >>> from aisid_morphology import read_tree
        >>> tree = read_tree("study/simulated_04.swc")
        >>> [tree.ids[run].tolist() for run in tree.branches(tree.is_axon)]
        [[3, 4, 5]]
        """
        nodes = np.flatnonzero(among)
        parents = self.parent[nodes]
        joined = (parents >= 0) & among[parents]
        is_fork = np.bincount(parents[joined], minlength=len(among)) > 1
        continues = joined & ~is_fork[parents]
        runs: list[list[int]] = []
        run_ending_at: dict[int, list[int]] = {}
        for node, parent, continues_run in zip(
            nodes.tolist(), parents.tolist(), continues.tolist(), strict=True
        ):
            if continues_run:
                run = run_ending_at.pop(parent)
            else:
                run = []
                if parent >= 0 and self.kind[parent] != SOMA:
                    run.append(parent)
                runs.append(run)
            run.append(node)
            run_ending_at[node] = run
        return runs


def make_tree(
    rows: Array, name: str, source: aisid.plugin.Source, notes: tuple[str, ...] = ()
) -> Tree:
    """Build a tree from SWC's seven columns, in any order of rows and rooted anywhere."""
    ids, kind, parent_ids = (rows[:, column].astype(np.int64) for column in (0, 1, 6))
    parent_rows = _parent_rows(ids, parent_ids, name)
    roots = np.flatnonzero(parent_rows < 0)
    neighbours = _neighbours(parent_rows)
    reached = _outward(roots, neighbours)
    if len(reached) < len(ids):
        node = _node_in_a_cycle(parent_rows, reached)
        raise aisid.InputError(
            f"{name} has a cycle: node {ids[node]} is its own ancestor. Cut the loop in your "
            "tracing program."
        )
    # The soma becomes the root, whichever node the file has as that.
    reached_from = _outward(np.r_[np.flatnonzero(kind == SOMA), roots], neighbours)
    order = np.array(list(reached_from))
    rows_above = np.array(list(reached_from.values()))
    return Tree(
        ids=ids[order],
        kind=kind[order],
        xyz=rows[order, 2:5],
        radius=rows[order, 5],
        parent=np.where(rows_above < 0, -1, np.argsort(order)[rows_above]),
        source=source,
        warnings=notes,
    )


def _parent_rows(ids: Array, parent_ids: Array, name: str) -> Array:
    """Give the row of each node's parent, or −1 at a root."""
    sorted_ids, counts = np.unique(ids, return_counts=True)
    if counts.max() > 1:
        raise aisid.InputError(
            f"{name} has two nodes with id {sorted_ids[counts.argmax()]}. Renumber one."
        )
    is_root = (parent_ids < 0) | (parent_ids == ids)
    if 0 not in sorted_ids:
        is_root |= parent_ids == 0
    orphans = ~is_root & ~np.isin(parent_ids, ids)
    if orphans.any():
        raise aisid.InputError(
            f"{name}: node {ids[orphans][0]} has a missing parent, {parent_ids[orphans][0]}. "
            "Restore that node, or give -1 as the parent."
        )
    ranks = np.searchsorted(sorted_ids, parent_ids).clip(max=len(ids) - 1)
    return np.where(is_root, -1, np.argsort(ids)[ranks])


def _neighbours(parent_rows: Array) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in parent_rows]
    for child, parent in enumerate(parent_rows.tolist()):
        if parent >= 0:
            neighbours[child].append(parent)
            neighbours[parent].append(child)
    return neighbours


def _node_in_a_cycle(parent_rows: Array, reached: Container[int]) -> int:
    """Walk up from a node that no root reaches, for long enough to be in the cycle itself."""
    node = next(row for row in range(len(parent_rows)) if row not in reached)
    for _ in parent_rows:
        node = int(parent_rows[node])
    return node


def _outward(starts: Array, neighbours: list[list[int]]) -> dict[int, int]:
    """Each node that can be reached, with the one that it is reached from, breadth first."""
    above: dict[int, int] = {}
    for start in starts.tolist():
        if start in above:
            continue
        above[start] = -1
        queue = deque([start])
        while queue:
            node = queue.popleft()
            for other in neighbours[node]:
                if other not in above:
                    above[other] = node
                    queue.append(other)
    return above
