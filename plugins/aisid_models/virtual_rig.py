"""Record a simulated spike as a rig would: with electrodes, or with a camera."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import aisid
from aisid_models import engine
from aisid_models.abf import FIXED_LENGTH, GAP_FREE, Input, write_abf
from aisid_models.cables import TIME_MS, Spike
from aisid_models.camera import Camera, Neurite, film, write_movie, write_stain
from aisid_models.rig import Array, Rig, record

if TYPE_CHECKING:
    from aisid_models.runs import Model

_CONDUCTIVITY_S_PER_M = 0.3  # of cortex
_SHARES_OF_AIS = (0.1, 0.4, 0.7, 0.95, 2.5)
_ON_DENDRITE_UM = 80.0  # clear of the soma's field
_FILMED_UM = 50.0  # beyond the AIS, or three times this of a dendrite


class Electrode(NamedTuple):
    neurite: str
    distance_um: float
    gap_um: float = 2.0  # from the membrane


def record_model(
    folder: Path, model: Model, electrodes: Sequence[Electrode], rig: Rig, seed: int
) -> None:
    """Fire a model, and write a simulated recording for each electrode into `folder`.

    Without `electrodes`, record along the AIS, beyond it, and on each dendrite.
    """
    spike = model.fire("ramp")  # as at a real rig: a pulse would be an artefact in the LFP
    usual = []
    if model.ais_um:
        start, end = model.ais_um
        usual += [Electrode("axon", round(start + x * (end - start))) for x in _SHARES_OF_AIS]
    usual += [
        Electrode(name, _ON_DENDRITE_UM)
        for name, own in spike.neurites.items()
        if name != "axon" and spike.distance_um[own[-1]] > _ON_DENDRITE_UM
    ]
    folder.mkdir(parents=True, exist_ok=True)
    write_recordings(folder, spike, electrodes or usual, model.ais_um, rig, seed)


def film_model(folder: Path, model: Model, camera: Camera, seed: int) -> None:
    ais_um = model.ais_um
    name, reach_um = ("axon", ais_um[1] + _FILMED_UM) if ais_um else ("dendrite", 3 * _FILMED_UM)
    folder.mkdir(parents=True, exist_ok=True)
    write_film(folder, along(model.fire(), name, reach_um), TIME_MS, ais_um, camera, seed)


def field_uv(spike: Spike, electrodes: Sequence[Electrode]) -> Array:
    """The extracellular potential of line sources, by LFPykit: electrodes × time."""
    lfpykit, tips = engine.require("lfpykit"), []
    for neurite, distance_um, gap_um in electrodes:
        own = spike.neurites.get(neurite)
        if own is None or not 0 <= distance_um <= spike.distance_um[own[-1]]:
            choices = ", ".join(
                f"{k} (to {spike.distance_um[v[-1]]:.0f})" for k, v in spike.neurites.items()
            )
            raise aisid.InputError(
                f"The model has no place {neurite}:{distance_um:g}. It has {choices}."
            )
        nearest = own[np.abs(spike.distance_um[own] - distance_um).argmin()]
        heading = np.diff(spike.ends[nearest], axis=0)[0]
        heading /= np.linalg.norm(heading)
        aside = np.cross(
            heading, np.eye(3)[1] if abs(heading[2]) > 0.9 else np.cross((0, 0, 1), heading)
        )
        on_axis = spike.ends[nearest].mean(axis=0) + heading * (
            distance_um - spike.distance_um[nearest]
        )
        tips.append(
            on_axis + aside / np.linalg.norm(aside) * (spike.diameter_um[nearest] / 2 + gap_um)
        )
    geometry = lfpykit.CellGeometry(*spike.ends.transpose(2, 0, 1), spike.diameter_um)
    field = lfpykit.LineSourcePotential(geometry, *np.array(tips).T, sigma=_CONDUCTIVITY_S_PER_M)
    return 1e3 * field.get_transformation_matrix() @ spike.current_na


def write_recordings(
    folder: Path,
    spike: Spike,
    electrodes: Sequence[Electrode],
    ais_um: tuple[float, float] | None,
    rig: Rig,
    seed: int,
) -> None:
    """A file for each electrode and one for the bath, with a sheet that says what each is."""
    inputs = Input("IN 0", "mV", 200, rig.filter_hz), Input("IN 1", "mV", 10, rig.filter_hz)
    places = [[e.neurite, f"{e.distance_um:g}", _truth(e, ais_um)] for e in electrodes]
    rows = [["file", "cell", "neurite", "distance_um", "simulated_as"]]
    fields, mode = field_uv(spike, electrodes), GAP_FREE if rig.gap_free else FIXED_LENGTH
    sites = zip([*fields, 0 * TIME_MS], [*places, ["", "", "bath"]], strict=True)
    for i, (lfp, place) in enumerate(sites, 1):
        sweeps = record(TIME_MS, spike.vm_mv[0], lfp, rig, [seed, i])
        path = write_abf(folder / f"simulated_{i}.abf", sweeps, rig.rate_hz, inputs, mode=mode)
        rows.append([path.name, "simulated cell", *place])
    with (folder / "sites.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _truth(electrode: Electrode, ais_um: tuple[float, float] | None) -> str:
    name, distance_um, _ = electrode
    if name != "axon":
        return f"{name} dendrite" if name in ("active", "passive") else "dendrite"
    if ais_um is None or distance_um < ais_um[0]:
        return "before the AIS"
    return "AIS" if distance_um <= ais_um[1] else "axon"


def along(spike: Spike, neurite: str, reach_um: float) -> tuple[Array, Array, Array]:
    """Distance, diameter and Vm, for filming."""
    own = spike.neurites[neurite]
    own = own[spike.distance_um[own] <= reach_um]
    return spike.distance_um[own], spike.diameter_um[own], spike.vm_mv[own]


def write_film(
    folder: Path,
    course: tuple[Array, Array, Array],
    time_ms: Array,
    ais_um: tuple[float, float] | None,
    camera: Camera,
    seed: int,
) -> None:
    """One neurite, laid flat in a gentle curve: its movie, its path, and a stain of its AIS."""
    distance_um, diameter_um, vm_mv = course
    fine = np.arange(0, distance_um[-1], camera.pixel_um / 3)
    angle = 0.4 * np.cos(2 * np.pi * fine / fine[-1])
    xy = np.cumsum(np.column_stack([np.cos(angle), np.sin(angle)]), axis=0) * (fine[1] - fine[0])
    xy += 10 * camera.pixel_um - xy.min(axis=0)
    columns, rows = (xy.max(axis=0) / camera.pixel_um + 10).astype(int).tolist()
    vm = np.array([np.interp(fine, distance_um, moment) for moment in vm_mv.T]).T
    neurite = Neurite(xy, np.interp(fine, distance_um, diameter_um), vm)
    frames, _ = film([neurite], time_ms, (rows, columns), camera, seed)
    write_movie(folder / "movie.tif", frames, (rows, columns), camera)
    corners = xy[np.linspace(0, len(xy) - 1, 30).astype(int)] / camera.pixel_um
    np.savetxt(
        folder / ("axon.csv" if ais_um else "dendrite.csv"),
        corners,
        "%.2f",
        ",",
        header="x,y",
        comments="",
    )
    if ais_um:
        marked = (fine >= ais_um[0]) & (fine <= ais_um[1])
        write_stain(folder / "stain.tif", neurite, marked, (rows, columns), camera, seed)
