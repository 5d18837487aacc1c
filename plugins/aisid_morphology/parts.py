"""Divide a tree into its axon, its axon-bearing dendrite (ABD) and its other dendrites (nABDs)."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from aisid_morphology.tree import Array, Tree

_SHORTEST_AXON = 0.05  # of the longest: a shorter piece of axon at the soma is a slip of labelling
_MOST_AXONS = 50  # pieces of axon to weigh, as each takes a pass over the whole tree


class Part(IntEnum):
    """The code of a node's part of the cell, as a result stores it for the figure."""

    SOMA = 0
    AXON = 1
    ABD = 2
    NABD = 3


@dataclass(frozen=True, eq=False)
class Parts:
    """A tree divided into its axon, its axon-bearing dendrite and its other dendrites.

    Attributes
    ----------
    tree
        The tree that was divided.
    axon
        A mask of the axon's nodes.
    first_of_axon
        The index of the node at which the axon joins the cell, or None if no axon does.
    dendrite
        A mask of the nodes of all dendrites.
    abd
        A mask of the nodes of the axon-bearing dendrite.
    attached
        A mask of the nodes joined to the soma, or to the first root if there is no soma.
    stem
        For each node, the index of the first node of its neurite; 0 in the soma.
    """

    tree: Tree
    axon: Array
    first_of_axon: int | None

    @cached_property
    def stem(self) -> Array:
        tree = self.tree
        in_neurite = ~tree.is_soma
        is_first = in_neurite & ((tree.parent < 0) | tree.is_soma[tree.parent])
        stems = np.where(is_first, np.arange(len(is_first)), 0)
        # Parents come before their children, so each parent's stem is known by then.
        for node in np.flatnonzero(in_neurite & ~is_first).tolist():
            stems[node] = stems[tree.parent[node]]
        return stems

    @cached_property
    def attached(self) -> Array:
        tree = self.tree
        is_first_node = np.arange(len(tree.kind)) == 0
        roots = (tree.parent < 0) & (tree.is_soma | is_first_node)
        return tree.accumulated(roots.astype(int)) > 0

    @property
    def dendrite(self) -> Array:
        return ~self.axon & ~self.tree.is_soma

    @cached_property
    def abd(self) -> Array:
        if self.first_of_axon is None:
            return np.zeros_like(self.axon)
        return self.dendrite & (self.stem == self.stem[self.first_of_axon])

    def farthest(self, node: int) -> int:
        """Find the tip beyond a node that is farthest from the soma, along the neurite.

        Parameters
        ----------
        node
            The index of a node.

        Returns
        -------
        int
            The index of the tip.

        Examples
        --------
        >>> from aisid_morphology import divide, read_tree
        >>> parts = divide(read_tree("study/simulated_04.swc"))
        >>> tip = parts.farthest(parts.first_of_axon)
        >>> round(parts.tree.distance_um[tip])
        457
        """
        return int(np.argmax(np.where(self.tree.below(node), self.tree.distance_um, -1)))


def divide(tree: Tree, axon_node: int | None = None) -> Parts:
    """Find a tree's axon, and with it the dendrite that bears the axon.

    Parameters
    ----------
    tree
        A reconstruction, from `read_tree`.
    axon_node
        The index of the axon's first node. Without it, the file's labels say what is axon.

    Returns
    -------
    Parts
        The tree, with a mask for each of its parts.

    Examples
    --------
    >>> from aisid_morphology import divide, read_tree
    >>> tree = read_tree("study/simulated_04.swc")
    >>> round(tree.step_um[divide(tree).abd].sum())  # the axon-bearing dendrite's length in µm
    208
    """
    if axon_node is not None:
        return Parts(tree, axon=tree.below(axon_node), first_of_axon=axon_node)
    labelled = Parts(tree, axon=tree.is_axon, first_of_axon=None)
    return Parts(tree, axon=labelled.axon, first_of_axon=_first_of_axon(labelled))


def _first_of_axon(parts: Parts) -> int | None:
    """Of the pieces of axon that join the cell, find the long one that starts nearest the soma."""
    tree = parts.tree
    begins_axon = parts.axon & ((tree.parent < 0) | ~parts.axon[tree.parent])
    starts = np.flatnonzero(begins_axon & parts.attached)[:_MOST_AXONS]
    lengths_um = np.array([tree.step_um[parts.axon & tree.below(node)].sum() for node in starts])
    long_enough = starts[lengths_um >= _SHORTEST_AXON * lengths_um.max(initial=0)]
    if not long_enough.size:
        return None
    return int(long_enough[tree.distance_um[long_enough].argmin()])
