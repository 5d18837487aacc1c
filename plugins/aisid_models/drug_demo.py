"""The demo's simulated drug experiment: a blocker of the AIS's sodium channels, in and out."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aisid_models.abf import write_abf
from aisid_models.rig import Array, Rig, record

BLOCKED = np.linspace(0, 0.5, 6)  # the shares of those channels at which the model is run
_CELLS = 6  # the fewest in which a signed-rank test can reach p < 0.05
_EACH_S = 240  # the length of a condition, at one spike a second
_EXCHANGE_S = 20.0  # the time constant with which the bath's solution changes
RIG = Rig(25_000, before_ms=8, after_ms=7, lfp_noise_uv=20, pink_uv=5, hum_uv=15)


class ModelSpikes(NamedTuple):
    """The model's spike and its field at the AIS, with a row for each share in `BLOCKED`."""

    time_ms: Array
    vm_mv: Array
    lfp_uv: Array
    dendrite_uv: Array  # the field at a dendrite instead, without the drug


def stored_spikes(file: Path) -> ModelSpikes:
    with np.load(file) as stored:
        return ModelSpikes(*(stored[name].astype(float) for name in ModelSpikes._fields))


def record_in_drug(model: ModelSpikes, doses: Array, *, nearness: float, seed: list[int]) -> Array:
    """Record a sweep for each dose, a share of the strongest. `nearness` scales the LFP."""
    levels = np.rint(doses * (len(BLOCKED) - 1)).astype(int)
    sweeps = []
    for index, (level, run) in enumerate(groupby(levels)):
        rig = replace(RIG, spikes=len(list(run)))
        lfp_uv = nearness * model.lfp_uv[level]
        sweeps.append(record(model.time_ms, model.vm_mv[level], lfp_uv, rig, seed=[*seed, index]))
    return np.concatenate(sweeps)


def write_drug_experiment(folder: Path, spikes: Path) -> None:
    """Write one tagged recording for each cell, from the model's spikes in the file `spikes`.

    The cells differ in their distance from the pipette, and in how much of the drug reaches them.
    """
    folder.mkdir(exist_ok=True)
    model = stored_spikes(spikes)
    rng = np.random.default_rng(0)
    time_s = np.arange(3 * _EACH_S) + rng.uniform(0, 0.9, 3 * _EACH_S)
    in_bath = exchanged(time_s - _EACH_S) - exchanged(time_s - 2 * _EACH_S)
    tags = [(_EACH_S, "drug"), (2 * _EACH_S, "wash")]
    for cell in range(1, _CELLS + 1):
        nearness = rng.uniform(0.7, 1.3)
        reached = rng.uniform(0.6, 1)
        sweeps = record_in_drug(model, reached * in_bath, nearness=nearness, seed=[cell])
        path = folder / f"simulated_cell{cell}.abf"
        write_abf(path, sweeps, RIG.rate_hz, starts_s=time_s, tags=tags)


def exchanged(since_s: Array) -> Array:
    """Give the share of the bath that a new solution has replaced, so long after the switch."""
    return -np.expm1(-since_s.clip(0) / _EXCHANGE_S)
