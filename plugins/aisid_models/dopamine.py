"""The pacemaking dopamine neuron of Moubarak et al. (2022), on a reconstruction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

import aisid
from aisid_models import measuring
from aisid_models.axon import axon_result
from aisid_models.cables import Cable, Density, Spike, Stimulus, StimulusKind, simulate, straight
from aisid_models.kinds import ModelKind
from aisid_models.rig import Array
from aisid_morphology import Parts, Tree, divide, read_tree

_PASSIVE = {"cm": 0.75, "Ra": 150, "g_pas": 1e-5, "e_pas": -50, "ek": -90, "ena": 60}
_AXON_START_UM = 20.0  # from the axon's origin to the AIS, where nothing says: the paper's mean
_THINNEST_UM = 0.3  # tracers write 0 where they measured nothing
_SOMA_UM = 10.0  # the diameter of a soma that was traced without one
_SAME_PLACE_UM = 1e-3  # points that are nearer than this along a neurite count as one
_FINER_IN_AIS = 6  # times as many segments as elsewhere


class _Anatomy(NamedTuple):
    """A reconstruction, with the start and the end of its AIS in µm from the soma."""

    parts: Parts
    first_of_axon: int
    ais_um: tuple[float, float]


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
    def _anatomy(self) -> _Anatomy:
        tree = read_tree(self.file)
        parts = divide(tree)
        if parts.first_of_axon is None or not tree.is_soma[0]:
            raise aisid.InputError(
                f"{self.file} needs a soma and an axon. Label them in your tracing program, and "
                "export the file again."
            )
        origin_um = tree.distance_um[tree.parent[parts.first_of_axon]]
        tip_um = tree.distance_um[parts.farthest(parts.first_of_axon)]
        start_um = self.ais_start_um or origin_um + _AXON_START_UM
        end_um = start_um + self.ais_length_um
        if start_um < origin_um or end_um >= tip_um:
            raise aisid.InputError(
                f"{self.file}: an AIS from {start_um:g} to {end_um:g} µm is not on its axon. Move "
                "or shorten the AIS with --set."
            )
        return _Anatomy(parts, parts.first_of_axon, ais_um=(start_um, end_um))

    @property
    def ais_um(self) -> tuple[float, float]:
        return self._anatomy.ais_um

    def fire(self, stimulus: str = "") -> Spike:
        """Simulate a spike. The cell is a pacemaker, so `stimulus` is not used."""
        cables = _cables(self, self._anatomy)
        return simulate(cables, Stimulus(StimulusKind.NONE), celsius=self.celsius, step_ms=0.01)

    def result(self, spike: Spike) -> aisid.Result:
        result = axon_result(spike, self.ais_um, frame_ms=0, arrival="half-rise")
        cut_um = self._anatomy.parts.tree.step_um[_severed(self, self._anatomy)].sum()
        measures = {
            **measuring.somatic_shape(spike),
            "initiation_um": result.initiation_um,
            "firing_hz": aisid.Measure(1e3 / (spike.interval_ms or np.nan), "Hz"),
            "cut_um": aisid.Measure(cut_um, "µm"),
        }
        return replace(result, kind=ModelKind.CELL.value, measures=measures)


PRESETS = {"uniform": Dopamine(), "raised": Dopamine(sodium=50, abd_sodium=150, abd_calcium=3)}


def _severed(model: Dopamine, anatomy: _Anatomy) -> Array:
    """Return a mask of the nodes that `cut` or `cut_node` removes.

    As with the paper's laser, a branch is cut at its fork. The way to the axon is never cut.
    """
    parts = anatomy.parts
    tree = parts.tree
    to_axon = tree.way_to(anatomy.first_of_axon)
    if model.cut_node:
        node = tree.index(str(model.cut_node))
        if node in to_axon:
            raise aisid.InputError(
                f"Cutting node {model.cut_node} would sever the axon. Choose another."
            )
        return tree.below(node)
    if model.cut == "none":
        return np.zeros(len(tree.ids), bool)
    nabd = parts.dendrite & parts.attached & ~parts.abd
    dendrites = parts.abd if model.cut == "abd" else nabd
    leaves_fork = (tree.n_children[tree.parent] > 1) & ~tree.is_soma[tree.parent]
    firsts = np.flatnonzero(dendrites & leaves_fork).tolist()
    side_branches = [tree.below(node) for node in firsts if node not in to_axon]
    if not side_branches:
        raise aisid.InputError(
            f"{model.file} has no side branch on an {model.cut.upper()} to cut. Choose another "
            "value of cut."
        )
    return max(side_branches, key=lambda mask: tree.step_um[mask].sum())


def _spiking(*, sodium: float, potassium: float) -> dict[str, Density]:
    """The membrane of the axon, which has only the channels of the spike."""
    return {**_PASSIVE, "gna_da_spike": sodium, "gk_da_spike": potassium}


def _pacemaking(*, sodium: float, calcium: float = 1) -> dict[str, Density]:
    """The membrane of the soma and the dendrites, which also has the channels that set the pace."""
    return {
        **_spiking(sodium=sodium, potassium=150),
        "ga_da_pace": 100,
        "gh_da_pace": 0.5,
        "gsk_da_pace": 0.1,
        "gca_da_pace": calcium,
    }


def _cables(model: Dopamine, anatomy: _Anatomy) -> list[Cable]:
    parts = anatomy.parts
    tree = parts.tree
    in_neurites = parts.attached & ~tree.is_soma
    stems = np.unique(parts.stem[in_neurites])
    soma = _soma(model, tree, stems)
    ways = _named_ways(anatomy, stems)
    cables = [soma]
    ending_at: dict[int, Cable] = {}
    for run in tree.branches(in_neurites & ~_severed(model, anatomy)):
        names = tuple(name for name, nodes in ways.items() if run[-1] in nodes)
        parent = ending_at.get(run[0], soma)
        for start_um, points in _pieces(anatomy, run, leaves_fork=run[0] in ending_at):
            values, segment_um = _membrane(
                model, anatomy, node=run[-1], start_um=start_um, on_main_axon="axon" in names
            )
            parent = Cable(points, values, parent=parent, neurites=names, segment_um=segment_um)
            cables.append(parent)
        ending_at[run[-1]] = parent
    return cables


def _soma(model: Dopamine, tree: Tree, stems: Array) -> Cable:
    """The soma is a cylinder that reaches to where its neurites begin."""
    centre = tree.xyz[0]
    diameter_um = tree.soma_diameter_um or _SOMA_UM
    length_um = max(diameter_um, 2 * np.linalg.norm(tree.xyz[stems] - centre, axis=1).mean())
    points = straight(centre - (length_um / 2, 0, 0), (1, 0, 0), length_um, diameter_um)
    values = _pacemaking(sodium=model.sodium) | {"ga_da_pace": 150, "a_half_off_da_pace": -75}
    return Cable(points, values)


def _named_ways(anatomy: _Anatomy, stems: Array) -> dict[str, set[int]]:
    """Give the nodes from the soma to the farthest tip of the axon, and to that of each nABD."""
    parts = anatomy.parts
    firsts = {"axon": anatomy.first_of_axon}
    for number, stem in enumerate(stems[~parts.abd[stems] & ~parts.axon[stems]], 1):
        firsts[f"dendrite{number}"] = stem
    return {name: set(parts.tree.way_to(parts.farthest(node))) for name, node in firsts.items()}


def _pieces(
    anatomy: _Anatomy, run: list[int], *, leaves_fork: bool
) -> Iterator[tuple[float, Array]]:
    """Cut a run at the ends of the AIS. Yield each piece's distance from the soma, and points."""
    tree = anatomy.parts.tree
    along_um = tree.distance_um[run]
    diameters_um = np.maximum(2 * tree.radius[run], _THINNEST_UM)
    if leaves_fork:  # a branch starts with its own diameter, not with its mother's
        diameters_um[0] = diameters_um[1]
    columns = [*tree.xyz[run].T, diameters_um]
    cuts_um = []
    if anatomy.parts.axon[run[-1]]:
        cuts_um = [end_um for end_um in anatomy.ais_um if along_um[0] < end_um < along_um[-1]]
    for start_um, stop_um in pairwise([along_um[0], *cuts_um, along_um[-1]]):
        if stop_um - start_um < _SAME_PLACE_UM:
            continue
        between = (along_um > start_um + _SAME_PLACE_UM) & (along_um < stop_um - _SAME_PLACE_UM)
        places_um = np.unique([start_um, *along_um[between], stop_um])
        points = np.column_stack([np.interp(places_um, along_um, column) for column in columns])
        yield start_um, points


def _membrane(
    model: Dopamine, anatomy: _Anatomy, *, node: int, start_um: float, on_main_axon: bool
) -> tuple[dict[str, Density], float]:
    """Give the channels and the length of the segments, for a piece of the run ending at `node`."""
    parts = anatomy.parts
    ais_start_um, ais_end_um = anatomy.ais_um
    is_axon = parts.axon[node]
    if is_axon and start_um >= ais_start_um:
        if on_main_axon and start_um < ais_end_um:
            return _spiking(sodium=4000, potassium=4000), model.segment_um / _FINER_IN_AIS
        return _spiking(sodium=400, potassium=400), model.segment_um
    # Up to its AIS, the axon has the membrane of the dendrite that bears it.
    if parts.abd[node] or (is_axon and parts.abd.any()):
        return _pacemaking(sodium=model.abd_sodium, calcium=model.abd_calcium), model.segment_um
    return _pacemaking(sodium=model.sodium), model.segment_um
