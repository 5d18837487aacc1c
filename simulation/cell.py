"""A compartmental neuron in NEURON, and its extracellular field by LFPykit."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.model.result import Array

STEP_MS = 0.01
WINDOW_MS = (-25.0, 20.0)  # kept around the somatic spike


@dataclass(frozen=True)
class Anatomy:
    """Sizes in µm and densities in pS/µm², within the ranges measured in cortical neurons."""

    celsius: float = 30.0
    soma_um: float = 18.0
    ais_start_um: float = 15.0
    ais_length_um: float = 35.0
    ais_diameter_um: float = 1.3
    ais_sodium: float = 4000.0
    soma_sodium: float = 300.0
    dendrite_sodium: float = 150.0
    dendrite_diameter_um: float = 2.0


class Electrode(NamedTuple):
    neurite: str  # axon, active or passive
    distance_um: float
    gap_um: float = 2.0


class Waveforms(NamedTuple):
    """One spike without noise, over `WINDOW_MS`."""

    vm_mv: Array
    lfp_uv: Array  # electrodes × time
    initiation_um: float


_DIRECTIONS = {
    "axon": (0.0, -1.0),
    "apical": (0.0, 1.0),
    "active": (0.87, 0.5),
    "passive": (-0.87, 0.5),
}


@cache
def _neuron() -> Any:
    import neuron

    build = Path(tempfile.mkdtemp(prefix="aisid-channels-"))
    compiler = Path(sys.executable).with_name("nrnivmodl")
    channels = Path(__file__).parents[1] / "plugins/aisid_models/channels"
    subprocess.run([compiler, channels], cwd=build, check=True, capture_output=True)
    neuron.load_mechanisms(str(build))
    neuron.h.load_file("stdrun.hoc")
    return neuron.h


def _build(a: Anatomy) -> dict[str, list[Any]]:
    """The sections of each neurite, outward."""
    h = _neuron()

    def section(
        length: float, diameter: float, sodium: float, potassium: float, step: float
    ) -> Any:
        made = h.Section()
        made.L, made.diam, made.nseg, made.Ra = length, diameter, int(length / step) | 1, 150
        for mechanism in ("pas", "nav", "kdr"):
            made.insert(mechanism)
        made.g_pas, made.e_pas, made.ena, made.ek = 1 / 30_000, -70, 60, -90
        made.g1_nav, made.g_kdr = sodium, potassium
        return made

    ais = section(a.ais_length_um, a.ais_diameter_um, 0, 1000, 1)
    ais.m_half_nav, ais.h_half_nav, ais.shift_nav = -43, -72, -5
    ais.slope1_nav, ais.slope2_nav = 7, 6
    for segment in ais:  # Nav1.2 gives way to Nav1.6 along it
        segment.g1_nav, segment.g2_nav = a.ais_sodium * (1 - segment.x), a.ais_sodium * segment.x
    neurites = {
        "soma": [section(a.soma_um, a.soma_um, a.soma_sodium, 100, 100)],
        "axon": [
            section(a.ais_start_um, 1.8, a.soma_sodium, 100, 2),
            ais,
            section(500, 1, 300, 100, 4),
        ],
        "apical": [section(600, 3.5, a.dendrite_sodium, 30, 6)],
        "active": [section(300, a.dendrite_diameter_um, a.dendrite_sodium, 30, 4)],
        "passive": [section(300, a.dendrite_diameter_um, 0, 0, 4)],
    }
    for name in _DIRECTIONS:
        parents = [neurites["soma"][0](0.5), *(parent(1) for parent in neurites[name])]
        for child, parent in zip(neurites[name], parents, strict=False):
            child.connect(parent)
    return neurites


def simulate(anatomy: Anatomy, electrodes: list[Electrode]) -> Waveforms:
    """Fire one spike with a slow ramp of current; record it in the soma and at the electrodes."""
    import lfpykit

    h, neurites = _neuron(), _build(anatomy)
    segments = [(name, s) for name, own in neurites.items() for sec in own for s in sec]
    soma, radius = neurites["soma"][0](0.5), anatomy.soma_um / 2
    h.cvode.use_fast_imem(1)
    voltages = [h.Vector().record(s._ref_v) for _, s in segments]
    currents = [h.Vector().record(s._ref_i_membrane_) for _, s in segments]
    clamp = h.IClamp(soma)
    clamp.dur, h.celsius, h.dt, h.secondorder = 1e9, anatomy.celsius, STEP_MS, 2
    h.finitialize(-70)
    while soma.v < -10:
        clamp.amp = 0.001 * h.t  # 1 pA/ms
        h.fadvance()
    spike = len(voltages[0])
    for _ in range(round(WINDOW_MS[1] / STEP_MS)):
        clamp.amp *= 0.995  # fades over 2 ms, so that no second spike follows
        h.fadvance()
    kept = slice(spike + round(WINDOW_MS[0] / STEP_MS), spike + round(WINDOW_MS[1] / STEP_MS))
    vm, current = (np.array([v.as_numpy()[kept] for v in each]) for each in (voltages, currents))

    distance = np.array([0 if name == "soma" else h.distance(soma, s) for name, s in segments])
    half = np.array([s.sec.L / s.sec.nseg / 2 for _, s in segments])
    along = np.where(distance > 0, radius + distance, 0)[:, None] + np.outer(half, (-1, 1))
    heading = np.array([_DIRECTIONS.get(name, (0.0, 1.0)) for name, _ in segments])
    diameter = np.array([s.diam for _, s in segments])
    geometry = lfpykit.CellGeometry(
        along * heading[:, :1], along * heading[:, 1:], 0 * along, diameter
    )
    names = np.array([name for name, _ in segments])
    tips = []
    for neurite, distance_um, gap_um in electrodes:
        nearest = np.argmin(np.where(names == neurite, abs(distance - distance_um), np.inf))
        tips.append((*heading[nearest] * (radius + distance_um), diameter[nearest] / 2 + gap_um))
    field = lfpykit.LineSourcePotential(geometry, *np.array(tips).T, sigma=0.3)  # S/m, as in cortex
    current[0] -= current.sum(axis=0)  # the pipette's own current returns far away
    first = np.argmin(np.where(vm.max(axis=1) > -20, np.argmax(vm > -20, axis=1), len(vm[0])))
    return Waveforms(vm[0], 1e3 * field.get_transformation_matrix() @ current, distance[first])
