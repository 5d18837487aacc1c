"""Write recordings/ anew: python -m simulation.make_recordings"""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np

from aisid_models.abf import Input, write_abf
from aisid_models.rig import Rig, record
from simulation.cell import STEP_MS, WINDOW_MS, Anatomy, Electrode, simulate

# Short sweeps at 40 kHz keep seven files under 6 MB.
RIG = Rig(
    rate_hz=40_000, spikes=300, before_ms=10, after_ms=7, lfp_noise_uv=20, pink_uv=5, hum_uv=15
)
INPUTS = (Input("IN 0", "mV", 200, RIG.filter_hz), Input("IN 1", "mV", 10, RIG.filter_hz))
SITES = [  # in the order in which one might come upon them: name, what it is, where
    ("neurite 1", "active dendrite", Electrode("active", 60)),
    ("neurite 2", "passive dendrite", Electrode("passive", 100, 1.5)),
    ("neurite 3", "AIS", Electrode("axon", 20)),
    ("neurite 3", "AIS", Electrode("axon", 35)),
    ("neurite 3", "AIS", Electrode("axon", 47)),
    ("neurite 3", "axon", Electrode("axon", 110)),
]


def main() -> None:
    folder = Path(__file__).parents[1] / "recordings"
    cell = simulate(Anatomy(), [electrode for _, _, electrode in SITES])
    time_ms = WINDOW_MS[0] + STEP_MS * np.arange(len(cell.vm_mv))
    places = [(name, e.distance_um, truth) for name, truth, e in SITES] + [("", "", "bath")]
    with (folder / "sites.csv").open("w", newline="") as file:
        sheet = csv.writer(file, lineterminator="\n")
        sheet.writerow(["file", "cell", "neurite", "distance_um", "simulated_as"])
        for i, (place, lfp) in enumerate(zip(places, [*cell.lfp_uv, 0 * time_ms], strict=True), 1):
            sweeps = record(time_ms, cell.vm_mv, lfp, RIG, seed=i)
            path = write_abf(folder / f"simulated_{i}.abf", sweeps, RIG.rate_hz, INPUTS)
            sheet.writerow([path.name, "simulated cell", *place])
    print(f"The model's spike starts at {cell.initiation_um:g} µm.")


if __name__ == "__main__":
    main()
