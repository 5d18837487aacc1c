"""The pacemaking dopamine neuron of Moubarak et al. (2022), on a reconstruction."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

import aisid
from aisid_models import measuring
from aisid_models.axon import axon_result
from aisid_models.cables import Cable, Density, Spike, Stimulus, simulate, straight
from aisid_models.rig import Array
from aisid_morphology import Parts, divide, read_tree

_PASSIVE = {"cm": 0.75, "Ra": 150, "g_pas": 1e-5, "e_pas": -50, "ek": -90, "ena": 60}
_AXON_START_UM = 20.0  # from the axon's origin to the AIS, where nothing says: the paper's mean
_THINNEST_UM = 0.3  # tracers write 0 where they measured nothing


@dataclass(frozen=True, kw_only=True)
class Dopamine:
    """The parameters of the dopamine neuron, with densities in pS/µm².

    The defaults are the paper's uniform model.
    """

    file: str = ""
    ais_start_um: float = 0.0  # from the soma; 0 puts it 20 µm beyond the axon's origin
    ais_length_um: float = 30.0
    sodium: float = 75.0  # in the soma and the nABDs
    abd_sodium: float = 75.0
    abd_calcium: float = 1.0
    cut: Literal["none", "abd", "nabd"] = "none"  # the longest side branch of that kind
    cut_node: int = 0  # or this node of the file, and all beyond it
    celsius: float = 35.0
    segment_um: float = 15.0

    @cached_property
    def _parts(self) -> tuple[Parts, tuple[float, float]]:
        parts = divide(read_tree(self.file))
        if parts.first_of_axon is None or not parts.tree.is_soma[0]:
            raise aisid.InputError(
                f"{self.file} needs a soma and an axon. Label them in the tracer."
            )
        origin_um = parts.tree.distance_um[parts.tree.parent[parts.first_of_axon]]
        start_um = self.ais_start_um or origin_um + _AXON_START_UM
        end_um = start_um + self.ais_length_um
        if (
            start_um < origin_um
            or end_um >= parts.tree.distance_um[parts.farthest(parts.first_of_axon)]
        ):
            raise aisid.InputError(
                f"{self.file}: an AIS from {start_um:g} to {end_um:g} µm is not on its axon."
            )
        return parts, (start_um, end_um)

    @property
    def ais_um(self) -> tuple[float, float]:
        return self._parts[1]

    def fire(self, stimulus: str = "") -> Spike:
        return simulate(_cables(self, *self._parts), Stimulus("none"), self.celsius, 0.01)

    def result(self, spike: Spike) -> aisid.Result:
        parts, ais_um = self._parts
        result = axon_result(spike, ais_um, 0, "half-rise")
        more = {
            "initiation_um": result.initiation_um,
            "firing_hz": aisid.Measure(1e3 / (spike.interval_ms or np.nan), "Hz"),
            "cut_um": aisid.Measure(parts.tree.step_um[_severed(self, parts)].sum(), "µm"),
        }
        return replace(
            result, kind="model_cell", measures={**measuring.somatic_shape(spike), **more}
        )


PRESETS = {"uniform": Dopamine(), "raised": Dopamine(sodium=50, abd_sodium=150, abd_calcium=3)}


def _severed(p: Dopamine, parts: Parts) -> Array:
    """Return a mask of the nodes that `cut` or `cut_node` removes.

    As with the paper's laser, a branch is cut at its fork. The way to the axon is never cut.
    """
    tree, to_axon = parts.tree, parts.tree.way_to(parts.first_of_axon or 0)
    if p.cut_node:
        if (node := tree.index(str(p.cut_node))) in to_axon:
            raise aisid.InputError(
                f"Cutting node {p.cut_node} would sever the axon. Choose another."
            )
        return tree.below(node)
    if p.cut == "none":
        return np.zeros(len(tree.ids), bool)
    kind = parts.abd if p.cut == "abd" else parts.dendrite & parts.attached & ~parts.abd
    forked = (tree.n_children[tree.parent] > 1) & ~tree.is_soma[tree.parent]
    options = [tree.below(int(i)) for i in np.flatnonzero(kind & forked) if i not in to_axon]
    if not options:
        raise aisid.InputError(f"{p.file} has no side branch on an {p.cut.upper()} to cut.")
    return max(options, key=lambda mask: tree.step_um[mask].sum())


def _cables(p: Dopamine, parts: Parts, ais_um: tuple[float, float]) -> list[Cable]:
    def values(sodium: float, potassium: float, calcium: float | None = None) -> dict[str, Density]:
        spiking = _PASSIVE | {"gna_da_spike": sodium, "gk_da_spike": potassium}
        pacing = {
            "ga_da_pace": 100,
            "gh_da_pace": 0.5,
            "gsk_da_pace": 0.1,
            "gca_da_pace": calcium or 0,
        }
        return {**spiking, **(pacing if calcium is not None else {})}

    tree = parts.tree
    # The soma reaches to where its neurites begin.
    stems = np.unique(parts.stem[parts.attached & ~tree.is_soma])
    diameter = tree.soma_diameter_um or 10.0
    length = max(diameter, 2 * np.linalg.norm(tree.xyz[stems] - tree.xyz[0], axis=1).mean())
    somatic = values(p.sodium, 150, 1) | {"ga_da_pace": 150, "a_half_off_da_pace": -75}
    cables = [
        Cable(straight(tree.xyz[0] - (length / 2, 0, 0), (1, 0, 0), length, diameter), somatic)
    ]

    kept = parts.attached & ~tree.is_soma & ~_severed(p, parts)
    ways = {"axon": parts.farthest(parts.first_of_axon or 0)}
    ways |= {
        f"dendrite{i}": parts.farthest(s)
        for i, s in enumerate(stems[~parts.abd[stems] & ~parts.axon[stems]], 1)
    }
    on_way = {name: set(tree.way_to(tip)) for name, tip in ways.items()}
    ending: dict[int, Cable] = {}
    for run in tree.branches(kept):
        parent, along = ending.get(run[0], cables[0]), tree.distance_um[run]
        names = tuple(name for name, nodes in on_way.items() if run[-1] in nodes)
        points = np.column_stack([tree.xyz[run], np.maximum(2 * tree.radius[run], _THINNEST_UM)])
        if run[0] in ending:  # a branch starts with its own diameter, not with its mother's
            points[0, 3] = points[1, 3]
        axonal = parts.axon[run[-1]]
        cuts = [along[0], *(x for x in ais_um if axonal and along[0] < x < along[-1]), along[-1]]
        for start, stop in pairwise(cuts):
            if stop - start < 1e-3:
                continue
            places = np.unique(
                [start, *along[(along > start + 1e-3) & (along < stop - 1e-3)], stop]
            )
            piece = np.column_stack([np.interp(places, along, column) for column in points.T])
            raised = parts.abd[run[-1]] or (axonal and parts.abd.any())
            own, segment_um = (
                values(p.abd_sodium, 150, p.abd_calcium) if raised else values(p.sodium, 150, 1),
                p.segment_um,
            )
            if axonal and start >= ais_um[0]:
                in_ais = "axon" in names and start < ais_um[1]
                own, segment_um = (
                    (values(4000, 4000), segment_um / 6)
                    if in_ais
                    else (values(400, 400), segment_um)
                )
            parent = Cable(piece, own, parent, names, segment_um)
            cables.append(parent)
        ending[run[-1]] = parent
    return cables
