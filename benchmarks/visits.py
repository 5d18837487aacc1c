"""The few sites of a simulated cell that a pipette visits, under each way of firing the cell."""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import sys
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import aisid
import aisid_models
from aisid_models.cables import TIME_MS, Spike
from aisid_models.evoking import Evoked, evoke
from aisid_models.fields import Waveforms, field_uv, waveforms
from aisid_models.rig import Array, Rig
from benchmarks.cells import KINDS, fired_steadily, random_model

# An ordinary rig, with the thermal noise of a 5 MΩ pipette and some 1/f noise.
RIG = Rig(rate_hz=20_000, filter_hz=5_000, vm_noise_mv=0.25, lfp_noise_uv=20, pink_uv=5)
STIMULI = {
    "steady": RIG,
    "brief pulse": replace(RIG, stimulus="pulse", pulse_ms=1, latency_ms=1.5),
    "longer pulse": replace(RIG, stimulus="pulse", pulse_ms=3, latency_ms=2.5),
    "antidromic": replace(RIG, stimulus="antidromic"),
    "synaptic": replace(RIG, stimulus="synaptic"),
}
FAINT_UV = 20  # the user moves the pipette closer than where the AIS's sink is smaller
NEAR_UM = 80  # the axon is sought on the neurites near the soma
LIFT_UM = (10, 20)
_CELLS_OF_A_SEED = 1000  # of each kind, so that two seeds share none


class Fired(NamedTuple):
    """The waveforms at each visited site, under one stimulus."""

    near: list[Waveforms]
    lifted: list[Waveforms]  # empty if there are none
    off_the_cell: Waveforms


class Visit(NamedTuple):
    """A cell's sites: one on the AIS, three on dendrites near the soma, and three on any."""

    family: str
    seed: int  # for the noise of its recordings
    kinds: list[str]
    time_ms: Array
    fired: dict[str, Fired]  # by the stimuli that fire it


def own_visit(number: int, seed: int) -> Visit:
    """One of our own cells, which take their kinds in turn. It is simulated only once."""
    family = list(KINDS)[number % len(KINDS)]
    cell_seed = _CELLS_OF_A_SEED * seed + number // len(KINDS)
    file = _cache_folder() / f"{family} {cell_seed}.pickle"
    if not file.exists():
        print(f"Simulating {file.stem} into {file.parent}", file=sys.stderr, flush=True)
        file.parent.mkdir(parents=True, exist_ok=True)
        unfinished = file.with_suffix(f".{os.getpid()}")
        unfinished.write_bytes(pickle.dumps(_simulated(family, cell_seed)))
        unfinished.replace(file)
    return pickle.loads(file.read_bytes())


def stored_visit(path: Path, seed: int) -> Visit:
    """Someone else's model, from FAMILY_NAME.npz. It is taken as fired by a steady current."""
    noise_seed = zlib.crc32(f"{path.stem} {seed}".encode())
    with np.load(path) as stored:
        sites = json.loads(str(stored["sites"]))
        vm_mv, lfp_uv, lifted_uv = stored["vm_mv"], stored["lfp_uv"], stored.get("lifted_uv")
    kinds = [site["kind"] for site in sites]
    distances_um = [site["distance_um"] for site in sites]
    chosen = _chosen(kinds, distances_um, lfp_uv, np.random.default_rng(noise_seed))
    steady = Fired(
        near=[Waveforms(vm_mv, lfp_uv[i]) for i in chosen],
        lifted=[] if lifted_uv is None else [Waveforms(vm_mv, lifted_uv[i]) for i in chosen],
        off_the_cell=Waveforms(vm_mv, np.zeros_like(vm_mv)),
    )
    return Visit(
        family=path.stem.split("_")[0],
        seed=noise_seed,
        kinds=[kinds[i] for i in chosen],
        time_ms=(np.arange(len(vm_mv)) - len(vm_mv) // 2) * 0.01,
        fired={"steady": steady},
    )


def _simulated(family: str, cell_seed: int) -> Visit:
    model = random_model(family, cell_seed)
    seed = zlib.crc32(f"{family} {cell_seed}".encode())
    rng = np.random.default_rng(seed)
    steady = fired_steadily(model)
    distances_um = [electrode.distance_um for electrode in model.electrodes]
    chosen = _chosen(model.kinds, distances_um, field_uv(steady, model.electrodes), rng)
    electrodes = [model.electrodes[i] for i in chosen]
    lifted = [electrode.lifted(rng.uniform(*LIFT_UM)) for electrode in electrodes]
    fired = {}
    for name, rig in STIMULI.items():
        response: Spike | Evoked = steady
        if rig.stimulus != "steady":
            try:
                response = evoke(model.cables, rig, model.celsius)
            except aisid.InputError as error:
                print(f"{family} {cell_seed} is left out for {name}: {error}", file=sys.stderr)
                continue
        *every, off_the_cell = waveforms(response, [*electrodes, *lifted], rig)
        fired[name] = Fired(every[: len(chosen)], every[len(chosen) :], off_the_cell)
    kinds = [model.kinds[i] for i in chosen]
    return Visit(family=family, seed=seed, kinds=kinds, time_ms=TIME_MS, fired=fired)


def _chosen(
    kinds: Sequence[str], distances_um: Sequence[float], lfp_uv: Array, rng: np.random.Generator
) -> list[int]:
    """Draw the sites to visit. If the whole AIS is faint, its loudest site is taken."""
    order = rng.permutation(len(kinds)).tolist()
    sink_uv = -lfp_uv.min(axis=1)
    on_ais = [i for i in order if kinds[i] == "ais"]
    ais = max(on_ais, key=lambda i: min(sink_uv[i], FAINT_UV))
    dendrites = [i for i in order if kinds[i].endswith("dendrite")]
    near = sorted(dendrites, key=lambda i: max(distances_um[i], NEAR_UM))[:3]
    others = [i for i in dendrites if i not in near][:3]
    return [ais, *near, *others]


def _cache_folder() -> Path:
    """A folder outside the repository, whose name changes with the code that simulates."""
    models = Path(aisid_models.__file__).parent
    sources = [models / f"{name}.py" for name in ("axon", "cables", "evoking", "fields", "rig")]
    sources += sorted((models / "channels").glob("*.mod"))
    sources += [Path(__file__), Path(__file__).with_name("cells.py")]
    key = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache", "aisid", f"benchmark-{key[:12]}")
