"""Write recordings/ and the demo's files anew: python -m aisid_models.make_demo"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aisid_models import axon, dopamine, virtual_rig
from aisid_models.cables import TIME_MS, Spike
from aisid_models.drug_demo import BLOCKED
from aisid_models.fields import Electrode, field_uv
from aisid_models.plugin import DEMO
from aisid_models.rig import Rig

# Short sweeps at 40 kHz keep nine files under 8 MB.
RIG = Rig(
    rate_hz=40_000,
    spikes=300,
    before_ms=10,
    after_ms=7,
    lfp_noise_uv=20,
    pink_uv=5,
    hum_uv=15,
    lift_um=15,
)
ELECTRODES = [
    Electrode("active", 100),
    Electrode("passive", 100, 1.5),
    *(Electrode("axon", distance_um) for distance_um in (20, 35, 47, 110)),
]
LIFTED = [ELECTRODES[0], ELECTRODES[3]]  # the active dendrite, and the middle of the AIS
STUDY_CELLS = 20
# These are SWC's types of node, and the id that the soma has in these files.
_AXON = 2
_DENDRITE = 3
_SOMA_ID = 1


class _Swc:
    """A flat cell, written node by node. A place is a complex number, x + iy, in µm."""

    def __init__(self, soma_radius_um: float) -> None:
        self._lines = [f"# Simulated by aisid.\n{_SOMA_ID} 1 0 0 0 {soma_radius_um} -1\n"]

    def add(self, kind: int, xy: complex, *, diameter: float, parent: int) -> int:
        """Add a node, and return its id."""
        node = len(self._lines) + 1
        place = f"{xy.real:.1f} {xy.imag:.1f} 0"
        self._lines.append(f"{node} {kind} {place} {diameter / 2:.2f} {parent}\n")
        return node

    def text(self) -> str:
        return "".join(self._lines)


class _Bud(NamedTuple):
    """Where a branch is about to grow from, in which direction, and how thick."""

    parent: int
    xy: complex
    angle: float
    diameter: float


def random_swc(seed: int) -> str:
    """A cell of about a dopamine neuron's size. Its axon leaves its first dendrite's first fork."""
    rng = np.random.default_rng(seed)
    swc = _Swc(soma_radius_um=8)

    def grow(bud: _Bud, n_tips: int, *, bears_axon: bool = False) -> None:
        xy = bud.xy + rng.uniform(40, 110) * np.exp(1j * bud.angle)
        end = swc.add(_DENDRITE, xy, diameter=bud.diameter, parent=bud.parent)
        if bears_axon:
            aside = np.exp(1j * (bud.angle + 1.5))
            start = swc.add(_AXON, xy + 2 * aside, diameter=1.0, parent=end)
            swc.add(_AXON, xy + 400 * aside, diameter=1.0, parent=start)
        if n_tips == 1:
            return
        n_left = int(rng.integers(1, n_tips))
        thinner = max(0.6, 0.7 * bud.diameter)
        for turn, n_beyond in ((0.45, n_left), (-0.45, n_tips - n_left)):
            angle = bud.angle + turn * rng.uniform(0.5, 1.2)
            grow(_Bud(parent=end, xy=xy, angle=angle, diameter=thinner), n_beyond)

    n_dendrites = rng.integers(3, 6)
    for index in range(n_dendrites):
        bears_axon = index == 0
        if bears_axon:
            diameter = 3.7
            n_tips = int(rng.integers(2, 13))
        else:
            diameter = 2.8
            n_tips = int(rng.integers(1, 6))
        angle = 2 * np.pi * index / n_dendrites
        edge = 10 * np.exp(1j * angle)
        stem = swc.add(_DENDRITE, edge, diameter=diameter, parent=_SOMA_ID)
        bud = _Bud(parent=stem, xy=edge, angle=angle, diameter=diameter)
        grow(bud, n_tips, bears_axon=bears_axon)
    return swc.text()


def model_swc(spike: Spike, soma_um: float) -> str:
    """Draw the first 300 µm of each of a model's neurites as a straight line."""
    swc = _Swc(soma_radius_um=soma_um / 2)
    for name, segments in spike.neurites.items():
        kind = _AXON if name == "axon" else _DENDRITE
        diameter = spike.diameter_um[segments[-1]]
        drawn = segments[spike.distance_um[segments] < 300]
        parent = _SOMA_ID
        for x, y, _ in (spike.ends[drawn[0], 0], spike.ends[drawn[-1], 1]):
            parent = swc.add(kind, complex(x, y), diameter=diameter, parent=parent)
    return swc.text()


def write_drug_spikes() -> None:
    """Store the spike and its field at the AIS, for each share of blocked sodium channels.

    The field at the active dendrite is stored too, without any block.
    """
    model = axon.PRESETS["cortical"]
    site = [Electrode("axon", 35)]
    spikes = []
    for share in BLOCKED:
        blocked = replace(model, nav12=model.nav12 * (1 - share), nav16=model.nav16 * (1 - share))
        spikes.append(blocked.fire("ramp"))
    moments = np.abs(TIME_MS) < 9
    np.savez_compressed(
        DEMO / "drug.npz",
        time_ms=TIME_MS[moments],
        vm_mv=np.array([spike.vm_mv[0, moments] for spike in spikes], np.float32),
        lfp_uv=np.array([field_uv(spike, site)[0, moments] for spike in spikes], np.float32),
        dendrite_uv=field_uv(spikes[0], ELECTRODES[:1])[0, moments].astype(np.float32),
    )


def write_electrodes(folder: Path, model: axon.Axon, spike: Spike) -> None:
    virtual_rig.write_recordings(
        folder, spike, ELECTRODES, ais_um=model.ais_um, rig=RIG, seed=0, lifted_at=LIFTED
    )


def write_axon(model: axon.Axon, spike: Spike) -> None:
    """Store the spike along the axon, thinned out, for the demo's movie."""
    stretch = spike.along("axon", reach_um=100)
    moments = np.flatnonzero(TIME_MS > -8)[::4]
    np.savez_compressed(
        DEMO / "axon.npz",
        distance_um=stretch.distance_um[::2],
        diameter_um=stretch.diameter_um[::2],
        vm_mv=stretch.vm_mv[::2, moments].astype(np.float16),
        time_ms=TIME_MS[moments],
        ais_um=model.ais_um,
    )


def write_study() -> None:
    """Write random reconstructions, and a table of the spikes that they fire."""
    (DEMO / "study").mkdir(parents=True, exist_ok=True)
    table = ["cell,half_width_ms,firing_hz\n"]
    for seed in range(STUDY_CELLS):
        file = DEMO / "study" / f"simulated_{seed + 1:02}.swc"
        file.write_text(random_swc(seed))
        cell = replace(dopamine.PRESETS["raised"], file=str(file))
        result = cell.result(cell.fire())
        table.append(f"{file.stem},{result.half_width_ms.value:.3f},{result.firing_hz.value:.2f}\n")
    (DEMO / "study/spikes.csv").write_text("".join(table))


def main() -> None:
    write_drug_spikes()
    model = axon.PRESETS["cortical"]
    spike = model.fire("ramp")
    write_electrodes(Path("recordings"), model, spike)
    (DEMO / "simulated_cell.swc").write_text(model_swc(spike, model.soma_diameter_um))
    write_axon(model, spike)
    write_study()
    print(f"The spike of recordings/ starts at {model.result(spike).initiation_um.value:.1f} µm.")


if __name__ == "__main__":
    main()
