"""Write recordings/ and the demo's files anew: python -m aisid_models.make_demo"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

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
_HEAD = "# Simulated by aisid.\n1 1 0 0 0 {} -1\n"


def random_swc(seed: int) -> str:
    """A cell of about a dopamine neuron's size. Its axon leaves its first dendrite's first fork."""
    rng, rows = np.random.default_rng(seed), list[str]()

    def node(kind: int, xy: complex, diameter: float, parent: int) -> int:
        rows.append(
            f"{len(rows) + 2} {kind} {xy.real:.1f} {xy.imag:.1f} 0 {diameter / 2:.2f} {parent}\n"
        )
        return len(rows) + 1

    def grow(
        parent: int, xy: complex, angle: float, diameter: float, tips: int, bears: bool = False
    ) -> None:
        xy += rng.uniform(40, 110) * np.exp(1j * angle)
        end = node(3, xy, diameter, parent)
        if bears:
            start = node(2, xy + 2 * np.exp(1j * (angle + 1.5)), 1.0, end)
            node(2, xy + 400 * np.exp(1j * (angle + 1.5)), 1.0, start)
        if tips > 1:
            left = rng.integers(1, tips)
            for turn, share in ((0.45, left), (-0.45, tips - left)):
                grow(
                    end,
                    xy,
                    angle + turn * rng.uniform(0.5, 1.2),
                    max(0.6, 0.7 * diameter),
                    int(share),
                )

    for i in range(n := rng.integers(3, 6)):
        angle, diameter = 2 * np.pi * i / n, 2.8 if i else 3.7
        edge = 10 * np.exp(1j * angle)
        grow(
            node(3, edge, diameter, 1),
            edge,
            angle,
            diameter,
            int(rng.integers(1, 6) if i else rng.integers(2, 13)),
            not i,
        )
    return _HEAD.format(8) + "".join(rows)


def model_swc(spike: Spike, soma_um: float) -> str:
    rows = [_HEAD.format(soma_um / 2)]
    for name, own in spike.neurites.items():
        ends = (
            (spike.ends[own[0], 0], 1),
            (spike.ends[own[spike.distance_um[own] < 300][-1], 1], len(rows) + 1),
        )
        for (x, y, _), parent in ends:
            kind = 2 if name == "axon" else 3
            radius = spike.diameter_um[own[-1]] / 2
            rows.append(f"{len(rows) + 1} {kind} {x:.1f} {y:.1f} 0 {radius:.2f} {parent}\n")
    return "".join(rows)


def write_drug_spikes() -> None:
    model, site = axon.PRESETS["cortical"], [Electrode("axon", 35)]
    blocked = (
        replace(model, nav12=model.nav12 * (1 - x), nav16=model.nav16 * (1 - x)) for x in BLOCKED
    )
    spikes, moments = [each.fire("ramp") for each in blocked], np.abs(TIME_MS) < 9
    np.savez_compressed(
        DEMO / "drug.npz",
        time_ms=TIME_MS[moments],
        vm_mv=np.array([spike.vm_mv[0, moments] for spike in spikes], np.float32),
        lfp_uv=np.array([field_uv(s, site)[0, moments] for s in spikes], np.float32),
    )


def write_electrodes(folder: Path, model: axon.Axon, spike: Spike) -> None:
    virtual_rig.write_recordings(
        folder, spike, ELECTRODES, model.ais_um, RIG, seed=0, lifted_at=LIFTED
    )


def main() -> None:
    write_drug_spikes()
    model = axon.PRESETS["cortical"]
    spike = model.fire("ramp")
    write_electrodes(Path("recordings"), model, spike)
    (DEMO / "study").mkdir(parents=True, exist_ok=True)
    (DEMO / "simulated_cell.swc").write_text(model_swc(spike, model.soma_diameter_um))
    distance_um, diameter_um, vm_mv = (
        values[::2] for values in virtual_rig.along(spike, "axon", 100)
    )
    moments = np.flatnonzero(TIME_MS > -8)[::4]
    np.savez_compressed(
        DEMO / "axon.npz",
        distance_um=distance_um,
        diameter_um=diameter_um,
        vm_mv=vm_mv[:, moments].astype(np.float16),
        time_ms=TIME_MS[moments],
        ais_um=model.ais_um,
    )
    table = ["cell,half_width_ms,firing_hz\n"]
    for seed in range(STUDY_CELLS):
        file = DEMO / "study" / f"simulated_{seed + 1:02}.swc"
        file.write_text(random_swc(seed))
        cell = replace(dopamine.PRESETS["raised"], file=str(file))
        result = cell.result(cell.fire())
        table.append(f"{file.stem},{result.half_width_ms.value:.3f},{result.firing_hz.value:.2f}\n")
    (DEMO / "study/spikes.csv").write_text("".join(table))
    print(f"The spike of recordings/ starts at {model.result(spike).initiation_um.value:.1f} µm.")


if __name__ == "__main__":
    main()
