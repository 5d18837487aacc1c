"""Whether stopping at the first "settled" gives more wrong verdicts than one look at the end.

Run it as python -m benchmarks.settling. It prints Markdown tables for docs/accuracy.md. Each
simulated site is judged alone, as the first of a cell is, which gives the rule the least help.
"""

from __future__ import annotations

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum
from statistics import median
from typing import NamedTuple

import numpy as np

import aisid
from aisid.analysis.verdict.limits import LIMITS
from aisid.analysis.verdict.settling import State, settling
from aisid.data.findings import Ground, OnAis
from aisid_models.rig import Array, Rig, record
from benchmarks.cells import KINDS, random_cell
from benchmarks.scores import print_table
from benchmarks.visits import RIG
from tests import synthetic

LOOKS = (10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 100, 120, 140, 170, 200)  # in spikes
NOISES_UV = (20, 50)  # an ordinary rig, and a poor one
AIS_SITES = (0, 1, 2, 3)  # as `random_model` numbers them: from its near end to its far end
DENDRITE_SITES = (7, 8, 11, 15)  # two that run beside the axon, and two others at 20 µm
LOUD_UV = 50  # divides the AIS sites into two rows
NEAR_MISSES = 30
NEAR_MISS = 0.9  # of the least slope of an AIS, before the amplifier's filter takes a little more


class Truth(Enum):
    LOUD_AIS = f"AIS, sink of {LOUD_UV} µV or more"
    FAINT_AIS = "AIS, fainter"
    DENDRITE = "Dendrite"
    BATH = "Bath"
    NEAR_MISS = "Drawn just short of an AIS"

    @property
    def wrong_answer(self) -> OnAis:
        if self in (Truth.LOUD_AIS, Truth.FAINT_AIS):
            return OnAis.NO
        return OnAis.YES


class Site(NamedTuple):
    truth: Truth
    time_ms: Array
    vm_mv: Array
    lfp_uv: Array


class Look(NamedTuple):
    n_spikes: int
    on_ais: OnAis
    is_settled: bool


class Stops(NamedTuple):
    """Where each way of stopping ends one recording. None means that it had not stopped."""

    first_verdict: Look | None
    first_settled: Look | None
    at_the_end: Look


def look(sweeps: Array, rig: Rig) -> Look:
    channels = {"Vm": sweeps[..., 0], "LFP": sweeps[..., 1]}
    recording = aisid.Recording.from_arrays(channels, units="mV", rate_hz=rig.rate_hz)
    average = aisid.average(recording, aisid.find_spikes(recording))
    cell, site = aisid.classify_cell({"site": average})
    is_settled = settling(site, cell).state is State.SETTLED
    if is_settled and site.decided_by == Ground.NO_SIGNAL:  # The user leaves, as after a "no".
        return Look(len(sweeps), OnAis.NO, is_settled)
    return Look(len(sweeps), site.on_ais, is_settled)


def follow(site: Site, rig: Rig, seed: list[int]) -> Stops:
    sweeps = record(site.time_ms, site.vm_mv, site.lfp_uv, replace(rig, spikes=LOOKS[-1]), seed)
    looks = []
    for n_spikes in LOOKS:
        looks.append(look(sweeps[:n_spikes], rig))
        if looks[-1].is_settled:
            break
    if looks[-1].n_spikes < len(sweeps):
        looks.append(look(sweeps, rig))
    return Stops(
        first_verdict=next((seen for seen in looks if seen.on_ais != OnAis.UNSURE), None),
        first_settled=next((seen for seen in looks if seen.is_settled), None),
        at_the_end=looks[-1],
    )


def model_sites(seed: int) -> Iterator[Site]:
    for family in KINDS:
        cell = random_cell(family, seed)
        for i in AIS_SITES:
            truth = Truth.FAINT_AIS
            if -cell.lfp_uv[i].min() >= LOUD_UV:
                truth = Truth.LOUD_AIS
            yield Site(truth, cell.time_ms, cell.vm_mv, cell.lfp_uv[i])
        for i in DENDRITE_SITES:
            yield Site(Truth.DENDRITE, cell.time_ms, cell.vm_mv, cell.lfp_uv[i])
        yield Site(Truth.BATH, cell.time_ms, cell.vm_mv, np.zeros_like(cell.vm_mv))


def near_miss() -> Site:
    """The hardest case: a site that the rule would not name without noise, but only just."""
    vm_mv = synthetic.spike()  # type: ignore[no-untyped-call]
    lfp_uv = synthetic.field(-NEAR_MISS * LIMITS.least_slope, 0)  # type: ignore[no-untyped-call]
    return Site(Truth.NEAR_MISS, synthetic.TIME_MS, vm_mv, lfp_uv)


def row(truth: Truth, runs: Sequence[Stops]) -> list[object]:
    """The number of runs, the wrong ones for each way of stopping, and how soon they stop."""
    ends = [run.at_the_end for run in runs]
    verdicts = [run.first_verdict for run in runs if run.first_verdict]
    settled = [run.first_settled for run in runs if run.first_settled]
    wrong = [
        sum(seen.on_ais == truth.wrong_answer for seen in looks)
        for looks in (ends, verdicts, settled)
    ]
    medians = [_median_spikes(looks, len(runs)) for looks in (verdicts, settled)]
    return [len(runs), *wrong, len(settled), *medians]


def _median_spikes(stops: Sequence[Look], n_runs: int) -> str:
    """The median over all runs, of which those that never stopped count as the longest."""
    middle = median([seen.n_spikes for seen in stops] + [np.inf] * (n_runs - len(stops)))
    if np.isinf(middle):
        return f"over {LOOKS[-1]}"
    return f"{middle:.0f}"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args(arguments).seed
    logging.getLogger("aisid").setLevel(logging.ERROR)
    cases = [(site, noise_uv) for site in model_sites(seed) for noise_uv in NOISES_UV]
    cases += [(near_miss(), NOISES_UV[0])] * NEAR_MISSES
    runs = defaultdict(list)
    for i, (site, noise_uv) in enumerate(cases):
        rig = replace(RIG, lfp_noise_uv=noise_uv)
        runs[site.truth, noise_uv].append(follow(site, rig, [seed, i]))
    headings = ["Site", "Noise (µV)", "Runs"]
    headings += ["Wrong at the end", "Wrong at the first verdict", "Wrong when settled"]
    headings += ["Settled", "Spikes to a verdict", "Spikes to settle"]
    rows = [
        [truth.value, noise_uv, *row(truth, runs[truth, noise_uv])]
        for truth in Truth
        for noise_uv in NOISES_UV
        if runs[truth, noise_uv]
    ]
    print_table("When to move on", headings, rows)


if __name__ == "__main__":
    main()
