"""Verdicts on simulated cells with many sites, on four rigs: python -m benchmarks.many_sites"""

from __future__ import annotations

import argparse
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import aisid
from aisid.data.result import Array
from aisid.options import Rule
from aisid_models.rig import ROUGH, Rig, record
from benchmarks.cells import KINDS, Cell, random_cell, stored_cell

RUNS: dict[str, tuple[Rig, Rule]] = {
    "Clean": (Rig(), "robust"),
    "Rough": (ROUGH, "robust"),
    "Pipettes": (Rig(50_000, spikes=400, vm_lag_us=100, lfp_lag_us=30, pickup_ff=5), "robust"),
    "Band-passed": (Rig(20_000, 6_000, spikes=400, highpass_hz=300), "robust"),
    "Published rule, clean": (Rig(), "published"),
}
CELLS_OF_A_KIND = 3
NOISE_SITES = 1000  # recordings with no signal at all
REPEATS = 100  # recordings of one site, to see how often an interval holds
THREES = 10  # sets of three dendritic sites that are drawn from each cell
TYPES = ("active_dendrite", "passive_dendrite")
FAINT_UV = 20  # an AIS site with a smaller sink is not counted
ROWS = {
    "named": "Cells whose AIS is named",
    "found": "AIS sites found",
    "denied": "AIS sites ruled out",
    "false": "Dendrites and somata called AIS",
    "ruled out": "Dendrites and somata ruled out, of those with a signal",
    "alone found": "AIS sites found when judged alone",
    "alone false": "Dendrites and somata called AIS when judged alone",
    "threes": "Sets of three dendritic sites that name no AIS",
    "typed": "Dendritic sites called active or passive",
    "active_dendrite": "Of the active ones among those, right",
    "passive_dendrite": "Of the passive ones among those, right",
    "soma": "Somata called a dendrite",
    "steady": "Cells whose thresholds all lie within 2 mV",
    "held": "Initiation sites within their interval",
}


def averaged(
    cell: Cell, lfp: Array, rig: Rig, seed: list[int], clean: bool = True
) -> aisid.Average:
    sweeps = record(cell.time_ms, cell.vm_mv, lfp, rig, seed)
    channels = {"Vm": sweeps[..., 0], "LFP": sweeps[..., 1]}
    recording = aisid.Recording.from_arrays(channels, units="mV", rate_hz=rig.rate_hz)
    return aisid.average(recording, aisid.find_spikes(recording), clean=clean)


def outcomes(cell: Cell, rig: Rig, rule: Rule) -> dict[str, list[bool]]:
    seed = zlib.crc32(cell.vm_mv.tobytes())
    averages = {
        str(k): averaged(cell, lfp, rig, seed=[seed, k], clean=rule != "published")
        for k, lfp in enumerate(cell.lfp_uv)
    }
    kinds = dict(zip(averages, cell.kinds, strict=True))
    places = dict(zip(averages, cell.places, strict=True))
    whole, *sites = aisid.classify_cell(averages, places=places, rule=rule)
    found = defaultdict(list, named=[kinds.get(whole.ais_site) == "ais"])
    for site, kind, lfp in zip(sites, cell.kinds, cell.lfp_uv, strict=True):
        alone = aisid.classify(averages[site.label], rule=rule).verdict == "ais"
        is_faint = -lfp.min() < FAINT_UV
        for row, outcome in _site_outcomes(site, kind, alone=alone, is_faint=is_faint):
            found[row].append(outcome)
    dendrites = [label for label, kind in kinds.items() if kind.endswith("dendrite")]
    rng = np.random.default_rng(seed)
    for _ in range(THREES):
        three = {str(label): averages[label] for label in rng.permutation(dendrites)[:3]}
        found["threes"].append(aisid.classify_cell(three, rule=rule)[0].ais_site is None)
    found["steady"].append(bool(np.ptp([site.threshold_mv.value for site in sites]) <= 2))
    if ends := whole.initiation_um.interval:
        found["held"].append(ends[0] <= cell.initiation_um <= (ends[1] or np.inf))
    return found


def _site_outcomes(
    site: aisid.Result, kind: str, *, alone: bool, is_faint: bool
) -> Iterator[tuple[str, bool]]:
    """Yield each row that a site of this true `kind` counts in, with its outcome there.

    `alone` says whether the site is called the AIS when it is judged without its cell.
    """
    if kind == "ais" and not is_faint:
        yield "found", site.verdict == "ais"
        yield "denied", site.on_ais == "no"
        yield "alone found", alone
    elif kind not in ("ais", "axon"):
        yield "false", site.verdict == "ais"
        yield "alone false", alone
        if site.verdict != "no_signal":
            yield "ruled out", site.on_ais == "no"
    if kind in TYPES:
        yield "typed", site.verdict in TYPES
        if site.verdict in TYPES:
            yield kind, site.verdict == kind
    elif kind == "soma":
        yield "soma", site.verdict in TYPES


def score(cells: list[Cell], rig: Rig, rule: Rule) -> dict[str, str]:
    pooled: dict[str, dict[str, list[bool]]] = {row: defaultdict(list) for row in ROWS}
    each = Parallel(-1)(delayed(outcomes)(cell, rig, rule) for cell in cells)
    for cell, found in zip(cells, each, strict=True):
        for row, values in found.items():
            pooled[row][cell.family] += values
    return {row: _mean_share(by_family) for row, by_family in pooled.items()}


def _mean_share(by_family: dict[str, list[bool]]) -> str:
    """Each family weighs the same, however many cells it has."""
    shares = [np.mean(values) for values in by_family.values() if values]
    if not shares:
        return "-"
    return f"{np.mean(shares):.0%}"


def noise_alone(cell: Cell, seed: int) -> str:
    """Short and gap-free recordings in turn, each with white and 1/f noise and hum."""
    short = Rig(rate_hz=20_000, filter_hz=5_000, spikes=200, pink_uv=15, hum_uv=50)
    rig = (short, replace(ROUGH, spikes=200, mains_hz=60))[seed % 2]
    return aisid.classify(averaged(cell, 0 * cell.vm_mv, rig, [seed])).verdict


def coverage(cell: Cell, k: int, rig: Rig) -> str:
    """How often the onset's interval holds the value without noise, and how far it creeps."""

    def onsets(rig: Rig, n: int) -> list[aisid.Measure]:
        averages = (averaged(cell, cell.lfp_uv[k], rig, [rig.spikes, i]) for i in range(n))
        return [aisid.classify(average).sink_onset_us for average in averages]

    still = Rig(rig.rate_hz, rig.filter_hz, vm_noise_mv=0, lfp_noise_uv=0)
    truth = onsets(still, 1)[0].value
    few, many = onsets(replace(rig, spikes=200), REPEATS), onsets(replace(rig, spikes=2000), 5)
    intervals = np.array([onset.interval for onset in few], float)
    held = np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))
    means = [np.mean(np.array([onset.value for onset in found], float)) for found in (few, many)]
    width = np.median(np.diff(intervals))
    return (
        f"held {held:.0%}; {width:.0f} µs wide; moves {means[1] - means[0]:+.0f} µs by 2000 spikes"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=Path, help="a folder of other people's models, as .npz")
    folder = parser.parse_args().cells
    if folder:
        print_verdicts([stored_cell(path) for path in sorted(folder.glob("*.npz"))])
        return
    wanted = product(KINDS, range(CELLS_OF_A_KIND))
    cells = Parallel(-1)(delayed(random_cell)(family, seed) for family, seed in wanted)
    print_verdicts(cells)
    print_noise_and_coverage(cells)


def print_verdicts(cells: list[Cell]) -> None:
    columns = [score(cells, rig, rule) for rig, rule in RUNS.values()]
    print("| |", " | ".join(RUNS), "|")
    for row, name in ROWS.items():
        print(f"| {name} |", " | ".join(column[row] for column in columns), "|", flush=True)


def print_noise_and_coverage(cells: list[Cell]) -> None:
    parallel = Parallel(-1)
    quiet = parallel(delayed(noise_alone)(cells[0], seed) for seed in range(NOISE_SITES))
    print("Noise alone:", dict(Counter(quiet)), flush=True)
    firsts = cells[::CELLS_OF_A_KIND]
    sites = list(product(("Clean", "Rough"), firsts))
    lines = parallel(delayed(coverage)(cell, 2, RUNS[name][0]) for name, cell in sites)
    for (name, cell), line in zip(sites, lines, strict=True):
        print(f"Onset on the AIS, {name.lower()} rig, {cell.family} cell: {line}")


if __name__ == "__main__":
    main()
