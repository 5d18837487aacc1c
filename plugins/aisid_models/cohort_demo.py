"""The demo's simulated cohort: current steps and AnkG profiles of two made-up genotypes."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aisid_models.abf import EPISODIC, Input, write_abf
from aisid_models.rig import Array

_ANIMALS = 8  # the second half are mutants
_CELLS_EACH = 2
_RATE_HZ = 20_000
_SAMPLES_PER_MS = _RATE_HZ // 1000
_STEP_START_MS = 50
_STEP_STOP_MS = 350
_SWEEP_MS = 400
_CURRENTS_PA = range(-40, 201, 20)
_INPUTS = Input("Vm", "mV", 200), Input("Im", "pA", 1000)
_REST_MV = -70.0
_THRESHOLD_MV = -45.0
_TAU_MS = 20.0  # the membrane's time constant
_VARIATION = 0.06  # the SD of each trait's logarithm, between animals and again between cells


class _Genotype(NamedTuple):
    """A genotype's traits, as multiples of the wild type's."""

    name: str
    ais_length: float
    spike_width: float
    resistance: float


_WILD_TYPE = _Genotype("wild type", ais_length=1.0, spike_width=1.0, resistance=1.0)
_MUTANT = _Genotype("mutant", ais_length=0.75, spike_width=1.2, resistance=0.7)


def write_cohort(folder: Path, spike_file: Path) -> None:
    """Write a folder for each cell, and a table of the cells' animals and genotypes."""
    with np.load(spike_file) as stored:
        time_ms = stored["time_ms"]
        vm_mv = stored["vm_mv"][0].astype(float)
    spike_ms = np.arange(-1, 5, 1e3 / _RATE_HZ)
    rng = np.random.default_rng(0)
    animal_traits = rng.normal(size=(_ANIMALS, 3))
    rows = [["cell", "animal", "genotype", "sex"]]
    for index in range(_ANIMALS * _CELLS_EACH):
        animal = index // _CELLS_EACH
        genotype = _MUTANT if animal >= _ANIMALS // 2 else _WILD_TYPE
        traits = animal_traits[animal] + rng.normal(size=3)
        ais_length, spike_width, resistance = np.exp(_VARIATION * traits)
        cell = folder / f"simulated_{index + 1:02}"
        cell.mkdir(parents=True, exist_ok=True)

        spike_mv = np.interp(spike_ms / spike_width / genotype.spike_width, time_ms, vm_mv)
        mohm = 350 * resistance * genotype.resistance
        sweeps = [_sweep(current_pa, mohm, spike_mv, rng) for current_pa in _CURRENTS_PA]
        write_abf(cell / "steps.abf", sweeps, _RATE_HZ, inputs=_INPUTS, mode=EPISODIC)
        _write_profile(cell / "AnkG.csv", 34 * ais_length * genotype.ais_length, rng)
        rows.append([cell.name, f"mouse {animal + 1}", genotype.name, "FM"[animal % 2]])
    with (folder / "cells.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _write_profile(file: Path, ais_length_um: float, rng: np.random.Generator) -> None:
    """Write the brightness along a stained axon, with the headings that ImageJ gives it."""
    distance_um = np.arange(0, 70, 0.25)
    start_um = rng.uniform(6, 12)
    inside_um = np.minimum(distance_um - start_um, start_um + ais_length_um - distance_um)
    light = rng.poisson(40 + 200 * (1 + np.tanh(inside_um / 2)))
    profile = np.column_stack([distance_um, light])
    heading = "Distance_(microns),Gray_Value"
    np.savetxt(file, profile, fmt="%g", delimiter=",", header=heading, comments="")


def _sweep(current_pa: float, mohm: float, spike_mv: Array, rng: np.random.Generator) -> Array:
    """A leaky membrane, into which a stored spike is put whenever it reaches threshold."""
    vm = np.full(_SWEEP_MS * _SAMPLES_PER_MS, _REST_MV)
    now = _STEP_START_MS * _SAMPLES_PER_MS
    stop = _STEP_STOP_MS * _SAMPLES_PER_MS
    current = np.zeros(len(vm))
    current[now:stop] = current_pa

    def relax(first: int, last: int, towards_mv: float) -> None:
        share = np.exp(-np.arange(last - first) / _SAMPLES_PER_MS / _TAU_MS)
        vm[first:last] = towards_mv + (vm[first - 1] - towards_mv) * share

    while now < stop:
        relax(now, stop, _REST_MV + current_pa * mohm / 1e3)
        if vm[now:stop].max() < _THRESHOLD_MV:
            now = stop
            break
        now += int(np.argmax(vm[now:stop] >= _THRESHOLD_MV))
        vm[now : now + len(spike_mv)] = spike_mv - spike_mv[0] + _THRESHOLD_MV
        now += len(spike_mv)
    relax(now, len(vm), _REST_MV)
    return np.column_stack([vm, current]) + rng.normal(0, (0.05, 0.5), (len(vm), 2))
