"""How often the verdicts are right, on simulated cells: python -m benchmarks.verdicts"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

import aisid
from aisid.model.result import Array
from aisid.options import Rule
from aisid_models.axon import PRESETS
from aisid_models.cables import TIME_MS
from aisid_models.rig import ROUGH, Rig, record
from aisid_models.virtual_rig import Electrode, field_uv

RIGS = {"paper": Rig(), "rough": ROUGH}
CELLS, NOISE_SITES, REPEATS = 12, 1000, 100
DENDRITES = ("active_dendrite", "passive_dendrite")


class Cell(NamedTuple):
    kinds: list[str]
    electrodes: list[Electrode]
    vm_mv: Array
    lfp_uv: Array
    initiation_um: float  # where Vm first passes −20 mV
    ais_length_um: float


def random_cell(seed: int) -> Cell:
    draw = np.random.default_rng(seed).uniform
    soma_um, sodium = draw(12, 25), draw(3000, 6000)
    model = replace(
        PRESETS["cortical"],
        celsius=draw(22, 35),
        soma_length_um=soma_um,
        soma_diameter_um=soma_um,
        ais_start_um=draw(5, 40),
        ais_length_um=draw(25, 50),
        ais_diameter_um=draw(1, 1.6),
        nav12=sodium,
        nav16=sodium,
        soma_sodium=draw(100, 600),
        dendrite_sodium=draw(100, 250),
        side_diameter_um=draw(1.5, 3),
    )
    start, end = model.ais_um
    sites = [("ais", "axon", start + (end - start) * x) for x in (0.1, 0.35, 0.65, 0.9)]
    sites += [("axon", "axon", end + x) for x in (40, 100)]
    sites += [(f"{n}_dendrite", n, x) for n in ("active", "passive") for x in (20, 40, 70, 110)]
    electrodes = [Electrode(neurite, distance, draw(1, 3)) for _, neurite, distance in sites]
    spike = model.fire("ramp")
    own = spike.neurites["axon"]
    passes = [np.interp(-20, np.maximum.accumulate(vm), TIME_MS) for vm in spike.vm_mv[own]]
    first_um = spike.distance_um[own[np.argmin(passes)]]
    kinds = [kind for kind, _, _ in sites]
    return Cell(
        kinds, electrodes, spike.vm_mv[0], field_uv(spike, electrodes), first_um, end - start
    )


def averaged(vm: Array, lfp: Array, rig: Rig, seed: list[int], clean: bool = True) -> aisid.Average:
    sweeps = record(TIME_MS, vm, lfp, rig, seed)
    channels = {"Vm": sweeps[..., 0], "LFP": sweeps[..., 1]}
    recording = aisid.Recording.from_arrays(channels, units="mV", rate_hz=rig.rate_hz)
    return aisid.average(recording, aisid.find_spikes(recording), clean=clean)


def score(cells: list[Cell], rig: Rig, rule: Rule) -> dict[str, str]:
    table: Counter[tuple[str, str]] = Counter()
    named, abstained, held, widths = [], [], [], []
    for i, cell in enumerate(cells):
        averages = {
            str(k): averaged(cell.vm_mv, lfp, rig, [i, k], rule != "published")
            for k, lfp in enumerate(cell.lfp_uv)
        }
        kinds = dict(zip(averages, cell.kinds, strict=True))
        places = {str(k): aisid.Place(*e[:2]) for k, e in enumerate(cell.electrodes)}
        summary, *sites = aisid.classify_cell(averages, places=places, rule=rule)
        table.update((kinds[site.label], site.verdict) for site in sites)
        named.append(kinds.get(summary.ais_site) == "ais")
        dendrites = {k: average for k, average in averages.items() if kinds[k] in DENDRITES}
        abstained.append(aisid.classify_cell(dendrites, rule=rule)[0].ais_site is None)
        low, high = summary.initiation_um.interval or (0, 0)
        held.append(low <= cell.initiation_um <= (high or np.inf))
        widths.append(((high or np.inf) - low) / cell.ais_length_um)

    def share(kinds: tuple[str, ...], said: tuple[str, ...], among: tuple[str, ...] = ()) -> float:
        rows = {k: n for k, n in table.items() if k[0] in kinds and (not among or k[1] in among)}
        return sum(n for k, n in rows.items() if k[1] in said) / max(1, sum(rows.values()))

    shares = {
        "Cells whose AIS is named": np.mean(named),
        "AIS sites found": share(("ais",), ("ais",)),
        "Dendritic sites called AIS": share(DENDRITES, ("ais",)),
        "Cells that name no AIS when given dendrites alone": np.mean(abstained),
        "Dendritic sites given a dendritic verdict": share(DENDRITES, DENDRITES),
        "Of those, right on active or passive (balanced)": np.mean(
            [share((kind,), (kind,), DENDRITES) for kind in DENDRITES]
        ),
        "Initiation site within its interval": np.mean(held),
        "Median width of that interval, as a share of the AIS": np.median(widths),
    }
    return {name: f"{value:.0%}" for name, value in shares.items()}


def noise_alone(vm: Array, seed: int) -> str:
    """Short and gap-free recordings in turn, each with white and 1/f noise and hum."""
    short = Rig(rate_hz=20_000, filter_hz=5_000, spikes=200, pink_uv=15, hum_uv=50)
    rig = (short, replace(ROUGH, spikes=200, mains_hz=60))[seed % 2]
    return aisid.classify(averaged(vm, 0 * vm, rig, [seed])).verdict


def coverage(cell: Cell, k: int, rig: Rig) -> str:
    """How often the onset's interval holds the value without noise, and how far it creeps."""
    vm, lfp = cell.vm_mv, cell.lfp_uv[k]

    def onsets(rig: Rig, n: int) -> list[aisid.Measure]:
        sites = (aisid.classify(averaged(vm, lfp, rig, [rig.spikes, i])) for i in range(n))
        return [site.sink_onset_us for site in sites]

    still = Rig(rig.rate_hz, rig.filter_hz, vm_noise_mv=0, lfp_noise_uv=0)
    truth = onsets(still, 1)[0].value
    few, many = onsets(replace(rig, spikes=200), REPEATS), onsets(replace(rig, spikes=2000), 5)
    intervals = np.array([onset.interval for onset in few], float)
    held = np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))
    means = [np.mean(np.array([onset.value for onset in own], float)) for own in (few, many)]
    width = np.median(np.diff(intervals))
    return (
        f"held {held:.0%}; {width:.0f} µs wide; moves {means[1] - means[0]:+.0f} µs by 2000 spikes"
    )


def main() -> None:
    parallel = Parallel(-1)
    cells = parallel(delayed(random_cell)(seed) for seed in range(CELLS))
    runs = [(rule, name) for name in RIGS for rule in ("robust", "published")]
    columns = parallel(delayed(score)(cells, RIGS[name], rule) for rule, name in runs)
    print("| |", " | ".join(f"{rule}, {name} rig" for rule, name in runs), "|")
    for row in columns[0]:
        print(f"| {row} |", " | ".join(column[row] for column in columns), "|", flush=True)
    quiet = parallel(delayed(noise_alone)(cells[0].vm_mv, seed) for seed in range(NOISE_SITES))
    print("Noise alone:", dict(Counter(quiet)), flush=True)
    sites = [(name, i, k) for name in RIGS for i, k in ((0, 2), (1, 1), (0, 7))]
    lines = parallel(delayed(coverage)(cells[i], k, RIGS[name]) for name, i, k in sites)
    for (name, i, k), line in zip(sites, lines, strict=True):
        print(f"Onset, {name} rig, cell {i}, {cells[i].kinds[k]}: {line}")


if __name__ == "__main__":
    main()
