"""The dendrites of Tian et al. (2022), with a spike imposed on the soma."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

import aisid
from aisid_models import measuring
from aisid_models.axon import PRESETS, membrane
from aisid_models.cables import Cable, Spike, Stimulus, simulate, straight
from aisid_models.rig import Array

# A spike speeds up as it nears a sealed end or a thinner branch, and the imposed one takes a while
# to become the dendrite's own. So the middle of each length is timed.
_MIDDLE = np.array([0.15, 0.7])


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
    arrival: Literal["half-rise", "peak"] = "half-rise"  # the moment that is timed exactly
    segment_um: float = 5.0
    step_ms: float = 0.01

    ais_um = None

    def fire(self, stimulus: str = "") -> Spike:
        if self.levels > 10:
            raise aisid.InputError(f"levels is {self.levels}; 10 already make 1023 branches.")
        values = membrane(self.sodium, self.potassium)
        cables = [Cable(straight((-1, 0, 0), (1, 0, 0), 1, 20), values)]
        tips, diameter = [(cables[0], 0.0)], self.diameter_um
        for level in range(self.levels):
            turns = (0.5**level, -(0.5**level)) if level else (0.0,)
            grown: list[tuple[Cable, float]] = []
            for parent, angle in (
                (parent, angle + turn) for parent, angle in tips for turn in turns
            ):
                heading = (np.cos(angle), np.sin(angle), 0)
                points = straight(
                    parent.points[-1], heading, self.length_um / self.levels, diameter
                )
                named = () if grown else ("dendrite",)
                grown.append((Cable(points, values, parent, named, self.segment_um), angle))
            cables += [cable for cable, _ in grown]
            tips, diameter = grown, diameter * (2 ** (-2 / 3) if self.daughters == "rall" else 1)
        command = Stimulus("command", _imposed_mv())
        return simulate(cables, command, self.celsius, self.step_ms)

    def result(self, spike: Spike) -> aisid.Result:
        course = measuring.course(spike, "dendrite", self.frame_ms, self.arrival)
        heights, fork_um = course.height_mv, self.length_um / self.levels
        measures = {
            "speed_um_per_ms": course.speed(*_MIDDLE * self.length_um),
            "tip_relative_amplitude": aisid.Measure(
                heights[-1] / (spike.vm_mv[0].max() - spike.vm_mv[0, 0])
            ),
        }
        if self.levels > 1:
            measures["before_fork_um_per_ms"] = course.speed(*_MIDDLE * fork_um)
            measures["after_fork_um_per_ms"] = course.speed(*(1 + _MIDDLE) * fork_um)
        along = {
            "distance_um": course.distance_um,
            "arrival_ms": course.arrival_ms - course.arrival_ms[0],
        }
        return aisid.Result(
            kind="model_tree",
            label="",
            measures=measures,
            tables={"_along": along},
            traces={"vm": measuring.somatic_trace(spike)},
        )
