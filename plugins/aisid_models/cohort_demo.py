"""The demo's simulated cohort: current steps and AnkG profiles of two made-up genotypes."""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np

from aisid_models.abf import EPISODIC, Input, write_abf
from aisid_models.rig import Array

_ANIMALS, _CELLS_EACH = 8, 2
_RATE_HZ, _STEP_MS, _SWEEP_MS = 20_000, (50, 350), 400
_CURRENTS_PA = range(-40, 201, 20)
_INPUTS = Input("Vm", "mV", 200), Input("Im", "pA", 1000)
_REST_MV, _THRESHOLD_MV, _TAU_MS = -70.0, -45.0, 20.0


def write_cohort(folder: Path, spike_file: Path) -> None:
    """The mutant has a shorter AIS, a broader spike and a lower input resistance."""
    with np.load(spike_file) as stored:
        time_ms, vm_mv = stored["time_ms"], stored["vm_mv"][0].astype(float)
    rng, rows = np.random.default_rng(0), [["cell", "animal", "genotype", "sex"]]
    animals = rng.normal(size=(_ANIMALS, 3))
    for n in range(_ANIMALS * _CELLS_EACH):
        animal, name = n // _CELLS_EACH, f"simulated_{n + 1:02}"
        mutant = animal >= _ANIMALS // 2
        length, width, resistance = np.exp(0.06 * (animals[animal] + rng.normal(size=3)))
        spike = np.interp(np.arange(-1, 5, 1e3 / _RATE_HZ) / width / 1.2**mutant, time_ms, vm_mv)
        sweeps = [_sweep(pa, 350 * resistance * 0.7**mutant, spike, rng) for pa in _CURRENTS_PA]
        (folder / name).mkdir(parents=True, exist_ok=True)
        write_abf(folder / name / "steps.abf", sweeps, _RATE_HZ, _INPUTS, mode=EPISODIC)
        um, start = np.arange(0, 70, 0.25), rng.uniform(6, 12)
        inside = np.minimum(um - start, start + 34 * length * 0.75**mutant - um)
        light = rng.poisson(40 + 200 * (1 + np.tanh(inside / 2)))
        profile, heading = np.column_stack([um, light]), "Distance_(microns),Gray_Value"
        np.savetxt(folder / name / "AnkG.csv", profile, "%g", ",", header=heading, comments="")
        rows.append(
            [name, f"mouse {animal + 1}", "mutant" if mutant else "wild type", "FM"[animal % 2]]
        )
    with (folder / "cells.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _sweep(current_pa: float, mohm: float, spike_mv: Array, rng: np.random.Generator) -> Array:
    """A leaky membrane, into which a stored spike is put whenever it reaches threshold."""
    per_ms = _RATE_HZ // 1000
    vm, (at, stop) = np.full(_SWEEP_MS * per_ms, _REST_MV), np.multiply(_STEP_MS, per_ms)
    current = current_pa * ((np.arange(len(vm)) >= at) & (np.arange(len(vm)) < stop))

    def relax(first: int, last: int, towards_mv: float) -> None:
        share = np.exp(-np.arange(last - first) / per_ms / _TAU_MS)
        vm[first:last] = towards_mv + (vm[first - 1] - towards_mv) * share

    while at < stop:
        relax(at, stop, _REST_MV + current_pa * mohm / 1e3)
        if vm[at:stop].max() < _THRESHOLD_MV:
            at = stop
            break
        at += int(np.argmax(vm[at:stop] >= _THRESHOLD_MV))
        vm[at : at + len(spike_mv)] = spike_mv - spike_mv[0] + _THRESHOLD_MV
        at += len(spike_mv)
    relax(at, len(vm), _REST_MV)
    return np.column_stack([vm, current]) + rng.normal(0, (0.05, 0.5), (len(vm), 2))
