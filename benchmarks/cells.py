"""Simulated cells with the fields at their sites: our own, of six kinds, and other people's."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.result import Array, Place
from aisid_models.axon import AIS_GATING, membrane
from aisid_models.cables import (
    TIME_MS,
    Cable,
    Density,
    Spike,
    Stimulus,
    StimulusKind,
    simulate,
    straight,
)
from aisid_models.fields import Electrode, field_uv

Range = tuple[float, float]


class Kind(NamedTuple):
    """Ranges that a cell is drawn from. Sizes are in µm and sodium densities in pS/µm²."""

    soma: Range = (16, 25)
    n_dendrites: int = 6
    dendrite: Range = (1.5, 3.5)
    ais_start: Range = (8, 30)
    ais_length: Range = (25, 50)
    ais_diameter: Range = (1.1, 1.7)
    ais_sodium: Range = (3000, 6000)
    soma_sodium: Range = (150, 600)
    celsius: Range = (30, 35)


KINDS = {
    "pyramidal": Kind(),
    "cool": Kind(celsius=(20, 24), soma_sodium=(100, 300)),
    "small": Kind(
        soma=(8, 12),
        n_dendrites=3,
        dendrite=(0.8, 1.5),
        ais_start=(3, 10),
        ais_length=(15, 25),
        ais_diameter=(0.7, 1.0),
    ),
    "motoneuron": Kind(
        soma=(35, 50),
        n_dendrites=9,
        dendrite=(3, 6),
        ais_start=(10, 25),
        ais_length=(25, 40),
        ais_diameter=(2.5, 3.5),
    ),
    # As in dopamine neurons: the soma feels the IS component as a faint, early step.
    "distant AIS": Kind(n_dendrites=4, ais_start=(50, 110), ais_length=(25, 35)),
    # The soma fires almost with the AIS, so the upstroke has no kink.
    "smooth": Kind(ais_start=(1, 5), ais_sodium=(1200, 2000), soma_sodium=(900, 1600)),
}
_NEAR_AXON = (30, 55)  # degrees: one dendrite runs this close to the axon, and hears the AIS
_AWAY_FROM_AXON = (60, 180)  # and the others at these angles


class Cell(NamedTuple):
    family: str
    kinds: list[str]  # of its sites
    places: list[Place]
    time_ms: Array
    vm_mv: Array
    lfp_uv: Array
    initiation_um: float  # where Vm first passes −20 mV


def stored_cell(path: Path) -> Cell:
    """Someone else's model, from FAMILY_NAME.npz; docs/accuracy.md gives the layout."""
    with np.load(path) as stored:
        sites = json.loads(str(stored["sites"]))
        vm_mv = stored["vm_mv"]
        return Cell(
            family=path.stem.split("_")[0],
            kinds=[site["kind"] for site in sites],
            places=[_place(site) for site in sites],
            time_ms=(np.arange(len(vm_mv)) - len(vm_mv) // 2) * 0.01,
            vm_mv=vm_mv,
            lfp_uv=stored["lfp_uv"],
            initiation_um=float(stored["initiation_um"]),
        )


def _place(site: dict[str, Any]) -> Place:
    if site["kind"] in ("ais", "axon"):
        return Place("axon", site["distance_um"])
    return Place()


class Model(NamedTuple):
    """A cell that is yet to be fired, with the places where it can be recorded."""

    cables: list[Cable]
    celsius: float
    kinds: list[str]  # of its sites
    electrodes: list[Electrode]


def random_model(family: str, seed: int) -> Model:
    kind = KINDS[family]
    rng = np.random.default_rng([list(KINDS).index(family), seed])
    size, start, length = (rng.uniform(*r) for r in (kind.soma, kind.ais_start, kind.ais_length))
    cables = _cables(kind, size, start, length, rng)
    celsius = rng.uniform(*kind.celsius)
    sites = [("ais", "axon", start + length * x) for x in (0.1, 0.35, 0.65, 0.9)]
    sites += [("axon", "axon", start + length + x) for x in (40, 100)]
    sites += [("soma", "soma", 0.0)]
    for i in range(3):
        name = f"dendrite {i}"
        dendrite_type = "passive_dendrite" if _is_passive(i, start) else "active_dendrite"
        sites += [(dendrite_type, name, x) for x in (20.0, 40.0, 70.0, 110.0)]
    electrodes = [Electrode(neurite, distance, rng.uniform(1, 3)) for _, neurite, distance in sites]
    return Model(cables, celsius, [site[0] for site in sites], electrodes)


def fired_steadily(model: Model) -> Spike:
    return simulate(model.cables, Stimulus(StimulusKind.RAMP), celsius=model.celsius, step_ms=0.005)


def random_cell(family: str, seed: int) -> Cell:
    model = random_model(family, seed)
    spike = fired_steadily(model)
    axon = spike.neurites["axon"]
    passes = [np.interp(-20, np.maximum.accumulate(vm), TIME_MS) for vm in spike.vm_mv[axon]]
    first_um = spike.distance_um[axon[np.argmin(passes)]]
    places = [Place(electrode.neurite, electrode.distance_um) for electrode in model.electrodes]
    return Cell(
        family=family,
        kinds=model.kinds,
        places=places,
        time_ms=TIME_MS,
        vm_mv=spike.vm_mv[0],
        lfp_uv=field_uv(spike, model.electrodes),
        initiation_um=first_um,
    )


def _is_passive(index: int, ais_start_um: float) -> bool:
    """Every third dendrite; which one differs from cell to cell."""
    return index % 3 == round(100 * ais_start_um) % 3


def _cables(
    kind: Kind, soma_um: float, start_um: float, length_um: float, rng: np.random.Generator
) -> list[Cable]:
    def values(sodium: float, potassium: float) -> dict[str, Density]:
        return membrane(sodium, potassium, capacitance=1, resistivity=150, leak=1 / 30_000)

    out = np.array([1.0, 0, 0])
    sodium = rng.uniform(*kind.soma_sodium)
    points = straight(-out * soma_um / 2, (1, 0, 0), soma_um, soma_um)
    soma = Cable(points, values(sodium, sodium / 3), neurites=("soma",))
    cables = [soma]

    def add(name: str, heading: Array, *parts: tuple[float, float, dict[str, Density]]) -> None:
        parent = soma
        for length, diameter, channels in parts:
            origin = heading * soma_um / 2 if parent is soma else parent.points[-1]
            line = straight(origin, heading.tolist(), length, diameter)
            segment_um = max(1, length / 40)
            parent = Cable(line, channels, parent=parent, neurites=(name,), segment_um=segment_um)
            cables.append(parent)

    peak = rng.uniform(*kind.ais_sodium)
    diameter = rng.uniform(*kind.ais_diameter)
    ais = values(peak, 1000) | AIS_GATING
    ais |= {"g1_nav": lambda x: peak * (1 - 0.8 * x), "g2_nav": lambda x: peak * (0.2 + 0.8 * x)}
    axonal = values(300, 100)
    stem = (start_um, 1.5 * diameter, axonal)
    beyond = [(length, 0.8 * diameter, axonal) for length in (150, 600)]
    add("axon", out, stem, (length_um, diameter, ais), *beyond)
    for i in range(kind.n_dendrites):
        from_axon = _NEAR_AXON if i == 0 else _AWAY_FROM_AXON
        polar, around = np.radians([rng.uniform(*from_axon), 137 * i])
        heading = np.r_[np.cos(polar), np.sin(polar) * np.array([np.cos(around), np.sin(around)])]
        channels = values(0, 0)
        if not _is_passive(i, start_um):
            channels = values(rng.uniform(100, 250), 40)
        diameter = rng.uniform(*kind.dendrite)
        add(f"dendrite {i}", heading, (150, diameter, channels), (250, 0.7 * diameter, channels))
    return cables
