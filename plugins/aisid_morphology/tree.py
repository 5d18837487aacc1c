"""A reconstruction as arrays, in which every parent comes before its children."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import aisid

Array = NDArray[Any]

SOMA, AXON = 1, 2  # SWC's types; every other is taken as dendrite


@dataclass(frozen=True, eq=False)
class Tree:
    """A reconstructed neuron, as arrays with one entry for each node.

    Node 0 is the soma's, if there is one; `parent` is −1 at a root.
    """

    SUFFIXES: ClassVar = (".swc", ".asc", ".traces")  # of the files that hold one

    ids: Array  # as in the file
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
        points, radii = self.xyz[self.kind == SOMA], self.radius[self.kind == SOMA]
        if not len(points):
            return None
        return (
            2 * max(radii.max(), np.linalg.norm(points - points.mean(axis=0), axis=1).mean())
            or None
        )

    @cached_property
    def step_um(self) -> Array:
        """Each node's distance to its parent. Steps within the soma or out of it count as 0."""
        steps = np.linalg.norm(self.xyz - self.xyz[self.parent], axis=1)
        inside = (self.kind == SOMA) | (self.kind[self.parent] == SOMA)
        return np.where((self.parent < 0) | inside, 0.0, steps)

    @cached_property
    def distance_um(self) -> Array:
        """Each node's path distance from the first node of its neurite."""
        return self.accumulated(self.step_um)

    @cached_property
    def n_children(self) -> Array:
        return np.bincount(self.parent[self.parent >= 0], minlength=len(self.parent))

    def accumulated(self, values: Array) -> Array:
        """The sum of `values` from the root to each node, by pointer jumping."""
        total, above = values.copy(), self.parent.copy()
        while (has := above >= 0).any():
            total[has] += total[above[has]]
            above[has] = above[above[has]]
        return total

    def below(self, node: int) -> Array:
        """A mask of `node` and all beyond it."""
        return self.accumulated((np.arange(len(self.ids)) == node).astype(int)) > 0

    def index(self, text: str) -> int:
        """Return the index of the neurite node whose id in the file is `text`."""
        found = np.flatnonzero((self.ids.astype(str) == text.strip()) & (self.kind != SOMA))
        if not found.size:
            raise aisid.InputError(f"{Path(self.source.path).name} has no neurite node {text!r}.")
        return int(found[0])

    def way_to(self, node: int) -> list[int]:
        """The nodes of a neurite, from its first to `node`."""
        way = []
        while node >= 0 and self.kind[node] != SOMA:
            way.append(node)
            node = int(self.parent[node])
        return way[::-1]

    def branches(self, among: Array) -> list[list[int]]:
        """The unbranched runs of the nodes in a mask. Each starts at the fork that it leaves."""
        nodes = np.flatnonzero(among)
        parents = self.parent[nodes]
        joined = (parents >= 0) & among[parents]
        forks = np.bincount(parents[joined], minlength=len(among)) > 1
        runs: list[list[int]] = []
        run_of: dict[int, list[int]] = {}
        for node, parent, has in zip(
            nodes.tolist(), parents.tolist(), joined.tolist(), strict=True
        ):
            if has and not forks[parent]:
                run = run_of.pop(parent)
            else:
                run = [parent] if parent >= 0 and self.kind[parent] != SOMA else []
                runs.append(run)
            run.append(node)
            run_of[node] = run
        return runs


def make_tree(
    rows: Array, name: str, source: aisid.plugin.Source, notes: tuple[str, ...] = ()
) -> Tree:
    """Build a tree from SWC's seven columns, in any order of rows and rooted anywhere."""
    ids, kind, parent_ids = (rows[:, column].astype(np.int64) for column in (0, 1, 6))
    unique, counts = np.unique(ids, return_counts=True)
    if counts.max() > 1:
        raise aisid.InputError(
            f"{name} has two nodes with id {unique[counts.argmax()]}. Renumber one."
        )
    roots = (parent_ids < 0) | (parent_ids == ids) | (parent_ids == 0) & (0 not in unique)
    if (orphans := ~roots & ~np.isin(parent_ids, ids)).any():
        raise aisid.InputError(
            f"{name}: node {ids[orphans][0]} has a missing parent, {parent_ids[orphans][0]}. "
            "Restore that node, or give -1 as the parent."
        )
    by_id = np.argsort(ids)
    parents = np.where(roots, -1, by_id[np.searchsorted(unique, parent_ids).clip(max=len(ids) - 1)])
    neighbours: list[list[int]] = [[] for _ in ids]
    for child, parent in enumerate(parents.tolist()):
        if parent >= 0:
            neighbours[child].append(parent)
            neighbours[parent].append(child)

    if len(reached := _outward(np.flatnonzero(roots), neighbours)) < len(ids):
        node = next(i for i in range(len(ids)) if i not in reached)
        for _ in ids:  # walk up into the cycle itself
            node = int(parents[node])
        raise aisid.InputError(
            f"{name} has a cycle: node {ids[node]} is its own ancestor. Cut it in the tracer."
        )
    above = _outward(np.r_[np.flatnonzero(kind == SOMA), np.flatnonzero(roots)], neighbours)
    order, old_parents = np.array(list(above)), np.array(list(above.values()))
    parent = np.where(old_parents < 0, -1, np.argsort(order)[old_parents])
    return Tree(ids[order], kind[order], rows[order, 2:5], rows[order, 5], parent, source, notes)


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
