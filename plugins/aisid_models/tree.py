"""The dendrites of Tian et al. (2022), with a spike imposed on the soma."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

import aisid
from aisid_models import measuring
from aisid_models.axon import PRESETS, membrane
from aisid_models.cables import Cable, Spike, Stimulus, StimulusKind, simulate, straight
from aisid_models.kinds import ModelKind
from aisid_models.rig import Array

# A spike speeds up as it nears a sealed end or a thinner branch, and the imposed one takes a while
# to become the dendrite's own. So the middle of each length is timed.
_MIDDLE = np.array([0.15, 0.7])
_RALL_SHARE = 2 ** (-2 / 3)  # of their mother's diameter: two such daughters keep the 3/2 power


@cache
def _imposed_mv() -> Array:
    """The somatic spike of the wild-type axon model."""
    return PRESETS["wild-type"].fire().vm_mv[0]


@dataclass(frozen=True, kw_only=True)
class Tree:
    """A binary tree. Densities are in pS/µm²."""

    diameter_um: float = 2.0
    levels: int = 1  # 1 is an unbranched dendrite
    daughters: Literal["rall", "equal"] = "rall"  # the 3/2 power is kept, or the diameter
    length_um: float = 1200.0  # from the soma to a tip
    sodium: float = 100.0
    potassium: float = 100.0
    celsius: float = 20.0
    frame_ms: float = 0.0  # time the spike as a camera with such frames would; 0 times it exactly
    arrival: measuring.Arrival = "half-rise"  # the moment that is timed exactly
    segment_um: float = 5.0
    step_ms: float = 0.01

    ais_um = None  # the other models have an AIS

    def fire(self, stimulus: str = "") -> Spike:
        """Simulate a spike. It is imposed on the soma, so `stimulus` is not used."""
        if self.levels > 10:
            raise aisid.InputError(
                f"levels is {self.levels}, which is too many: 10 already make 1023 branches. Give "
                "10 or fewer."
            )
        cables = _cables(self)
        command = Stimulus(StimulusKind.COMMAND, _imposed_mv())
        return simulate(cables, command, celsius=self.celsius, step_ms=self.step_ms)

    def result(self, spike: Spike) -> aisid.Result:
        course = measuring.course(spike, "dendrite", frame_ms=self.frame_ms, arrival=self.arrival)
        somatic_height_mv = spike.vm_mv[0].max() - spike.vm_mv[0, 0]
        measures = {
            "speed_um_per_ms": course.speed(*_MIDDLE * self.length_um),
            "tip_relative_amplitude": aisid.Measure(course.height_mv[-1] / somatic_height_mv),
        }
        if self.levels > 1:
            fork_um = self.length_um / self.levels
            measures["before_fork_um_per_ms"] = course.speed(*_MIDDLE * fork_um)
            measures["after_fork_um_per_ms"] = course.speed(*(1 + _MIDDLE) * fork_um)
        along = {
            "distance_um": course.distance_um,
            "arrival_ms": course.arrival_ms - course.arrival_ms[0],
        }
        return aisid.Result(
            kind=ModelKind.TREE.value,
            label="",
            measures=measures,
            tables={"_along": along},
            traces={"vm": measuring.somatic_trace(spike)},
        )


class _Bud(NamedTuple):
    """A branch that is yet to grow: the cable that it leaves, and its direction in radians."""

    parent: Cable
    angle: float


def _cables(tree: Tree) -> list[Cable]:
    """Grow the tree level by level. The first branch of each is on the way that is timed."""
    values = membrane(tree.sodium, tree.potassium)
    soma = Cable(straight((-1, 0, 0), (1, 0, 0), length_um=1, diameter_um=20), values)
    cables = [soma]
    buds = [_Bud(soma, angle=0.0)]
    diameter_um = tree.diameter_um
    for level in range(1, tree.levels + 1):
        turn = 0.5**level
        next_buds = []
        for index, (parent, angle) in enumerate(buds):
            heading = (np.cos(angle), np.sin(angle), 0)
            points = straight(parent.points[-1], heading, tree.length_um / tree.levels, diameter_um)
            names = ("dendrite",) if index == 0 else ()
            cable = Cable(points, values, parent=parent, neurites=names, segment_um=tree.segment_um)
            cables.append(cable)
            next_buds += [_Bud(cable, angle + turn), _Bud(cable, angle - turn)]
        buds = next_buds
        if tree.daughters == "rall":
            diameter_um *= _RALL_SHARE
    return cables
