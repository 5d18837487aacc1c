"""The demo's simulated drug experiment: a blocker of the AIS's sodium channels, in and out."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from aisid_models.abf import write_abf
from aisid_models.rig import Array, Rig, record

BLOCKED = np.linspace(0, 0.5, 6)  # the shares of those channels at which the model is run
_CELLS = 6  # the fewest in which a signed-rank test can reach p < 0.05
_EACH_S = 240  # the length of a condition, at one spike a second
_EXCHANGE_S = 20.0  # the time constant with which the bath's solution changes
_RIG = Rig(25_000, before_ms=8, after_ms=7, lfp_noise_uv=20, pink_uv=5, hum_uv=15)


def write_drug_experiment(folder: Path, spikes: Path) -> None:
    """Write one tagged recording for each cell, from the model's spikes in the file `spikes`.

    The cells differ in their distance from the pipette, and in how much of the drug reaches them.
    """
    folder.mkdir(exist_ok=True)
    with np.load(spikes) as stored:
        time_ms = stored["time_ms"].astype(float)
        vm_mv = stored["vm_mv"].astype(float)
        lfp_uv = stored["lfp_uv"].astype(float)
    rng = np.random.default_rng(0)
    time_s = np.arange(3 * _EACH_S) + rng.uniform(0, 0.9, 3 * _EACH_S)
    in_bath = _exchanged(time_s - _EACH_S) - _exchanged(time_s - 2 * _EACH_S)
    tags = [(_EACH_S, "drug"), (2 * _EACH_S, "wash")]
    for cell in range(1, _CELLS + 1):
        nearness = rng.uniform(0.7, 1.3)
        reached = rng.uniform(0.6, 1)
        levels = np.rint(reached * in_bath * (len(BLOCKED) - 1)).astype(int)
        sweeps = []
        for index, (level, run) in enumerate(groupby(levels)):
            rig = replace(_RIG, spikes=len(list(run)))
            heard_uv = nearness * lfp_uv[level]
            sweeps.append(record(time_ms, vm_mv[level], heard_uv, rig=rig, seed=[cell, index]))
        path = folder / f"simulated_cell{cell}.abf"
        write_abf(path, np.concatenate(sweeps), _RIG.rate_hz, starts_s=time_s, tags=tags)


def _exchanged(since_s: Array) -> Array:
    """Give the share of the bath that a new solution has replaced, so long after the switch."""
    return -np.expm1(-since_s.clip(0) / _EXCHANGE_S)
