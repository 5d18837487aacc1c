"""The demo's simulated drug experiment: a blocker of the AIS's sodium channels, in and out."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from aisid_models.abf import write_abf
from aisid_models.rig import Rig, record

BLOCKED = np.linspace(0, 0.5, 6)  # the shares of those channels at which the model is run
_CELLS = 6  # the fewest in which a signed-rank test can reach p < 0.05
_EACH_S, _EXCHANGE_S = 240, 20.0  # a condition's length, at one spike a second; the bath's lag
_RIG = Rig(25_000, before_ms=8, after_ms=7, lfp_noise_uv=20, pink_uv=5, hum_uv=15)


def write_drug_experiment(folder: Path, spikes: Path) -> None:
    """Write one tagged recording for each cell, from the model's spikes in the file `spikes`.

    The cells differ in their distance from the pipette, and in how much of the drug reaches them.
    """
    folder.mkdir(exist_ok=True)
    with np.load(spikes) as stored:
        time_ms, vm_mv, lfp_uv = (
            stored[name].astype(float) for name in ("time_ms", "vm_mv", "lfp_uv")
        )
    rng = np.random.default_rng(0)
    time_s = np.arange(3 * _EACH_S) + rng.uniform(0, 0.9, 3 * _EACH_S)
    came, went = (-np.expm1(-(time_s - n * _EACH_S).clip(0) / _EXCHANGE_S) for n in (1, 2))
    for cell in range(1, _CELLS + 1):
        nearness, reached = rng.uniform(0.7, 1.3), rng.uniform(0.6, 1)
        levels = np.rint(reached * (came - went) * (len(BLOCKED) - 1)).astype(int)
        runs = np.split(levels, np.flatnonzero(np.diff(levels)) + 1)
        sweeps = [
            record(
                time_ms,
                vm_mv[run[0]],
                nearness * lfp_uv[run[0]],
                replace(_RIG, spikes=len(run)),
                [cell, i],
            )
            for i, run in enumerate(runs)
        ]
        tags = [(_EACH_S, "drug"), (2 * _EACH_S, "wash")]
        path = folder / f"simulated_cell{cell}.abf"
        write_abf(path, np.concatenate(sweeps), _RIG.rate_hz, starts_s=time_s, tags=tags)
