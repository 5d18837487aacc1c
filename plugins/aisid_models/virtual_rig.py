"""Record a simulated spike as a rig would: with electrodes, or with a camera."""

from __future__ import annotations

import csv
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import aisid
from aisid_models.abf import (
    EPISODIC,
    FIXED_LENGTH,
    GAP_FREE,
    Input,
    Pulse,
    holding_samples,
    write_abf,
)
from aisid_models.axon import Axon
from aisid_models.cables import TIME_MS, Spike
from aisid_models.camera import Camera, Neurite, film, write_movie, write_stain
from aisid_models.evoking import Evoked
from aisid_models.fields import Electrode, Waveforms, waveforms
from aisid_models.rig import Array, Rig, record

if TYPE_CHECKING:
    from aisid_models.runs import Model

_CELL = "simulated cell"
_SHARES_OF_AIS = (0.1, 0.4, 0.7, 0.95, 2.5)
_ON_DENDRITE_UM = 80.0  # clear of the soma's field
_FILMED_UM = 50.0  # beyond the AIS, or three times this of a dendrite
_BASELINE_MS = 1.0  # the least that a sweep shows ahead of its stimulus


def record_model(
    folder: Path, model: Model, electrodes: Sequence[Electrode], rig: Rig, seed: int
) -> None:
    """Fire a model, and write a simulated recording for each electrode into `folder`.

    Without `electrodes`, record along the AIS, beyond it, and on each dendrite.
    """
    response = _fired(model, rig)
    spike = response if isinstance(response, Spike) else response.spike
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
    write_recordings(folder, response, electrodes or usual, model.ais_um, rig, seed)


def _fired(model: Model, rig: Rig) -> Spike | Evoked:
    if rig.failure_share > 1:
        raise aisid.UsageError(f"failure_share is {rig.failure_share:g}; give one from 0 to 1.")
    if rig.stimulus == "steady":
        return model.fire("ramp")
    if not isinstance(model, Axon):
        raise aisid.UsageError(f"stimulus={rig.stimulus} can fire only aisid model axon.")
    longest_ms = -TIME_MS[0] - _BASELINE_MS
    if rig.usual_latency_ms > longest_ms:
        raise aisid.UsageError(
            f"The rig fires a cell within {longest_ms:g} ms of a stimulus's onset. Give a shorter "
            "latency_ms or pulse_ms; for a long step, use stimulus=steady."
        )
    evoked = model.evoked(rig)
    if rig.before_ms < _BASELINE_MS - evoked.onset_ms:
        raise aisid.UsageError(
            f"The stimulus comes {-evoked.onset_ms:.1f} ms before the spike, which leaves a sweep "
            f"no baseline. Give before_ms={np.ceil(_BASELINE_MS - evoked.onset_ms):g} or more."
        )
    if rig.stimulus == "pulse" and evoked.onset_ms + rig.pulse_ms > min(rig.after_ms, TIME_MS[-1]):
        raise aisid.UsageError("The pulse outlasts the sweep. Give a shorter pulse_ms.")
    return evoked


def film_model(folder: Path, model: Model, camera: Camera, seed: int) -> None:
    ais_um = model.ais_um
    name, reach_um = ("axon", ais_um[1] + _FILMED_UM) if ais_um else ("dendrite", 3 * _FILMED_UM)
    folder.mkdir(parents=True, exist_ok=True)
    write_film(folder, along(model.fire(), name, reach_um), TIME_MS, ais_um, camera, seed)


def write_recordings(
    folder: Path,
    response: Spike | Evoked,
    electrodes: Sequence[Electrode],
    ais_um: tuple[float, float] | None,
    rig: Rig,
    seed: int,
    lifted_at: Collection[Electrode] | None = None,
) -> None:
    """A file for each electrode and one off the cell, with a sheet that says what each is.

    If the rig lifts, the electrodes in `lifted_at`, or else all, also get a lifted file.
    """
    *near, off_the_cell = waveforms(response, electrodes, rig)
    *lifted, _ = waveforms(response, [own.lifted(rig.lift_um) for own in electrodes], rig)
    rows = []
    for number, electrode in enumerate(electrodes, 1):
        file = folder / f"simulated_{number}.abf"
        write_recording(file, near[number - 1], rig, [seed, number])
        row = {
            "file": file.name,
            "cell": _CELL,
            "neurite": electrode.neurite,
            "distance_um": f"{electrode.distance_um:g}",
            "simulated_as": _truth(electrode, ais_um),
        }
        if rig.lift_um and (lifted_at is None or electrode in lifted_at):
            row["reference"] = f"{file.stem}_lifted.abf"
            write_recording(folder / row["reference"], lifted[number - 1], rig, [seed, number, 1])
        rows.append(row)
    file = folder / f"simulated_{len(rows) + 1}.abf"
    write_recording(file, off_the_cell, rig, [seed, len(rows) + 1])
    rows.append({"file": file.name, "cell": _CELL, "simulated_as": "bath"})
    with (folder / "sites.csv").open("w", newline="") as sheet:
        headings = list(dict.fromkeys(heading for row in rows for heading in row))
        writer = csv.DictWriter(sheet, headings, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def write_recording(
    file: Path, waves: Waveforms, rig: Rig, seed: list[int], time_ms: Array = TIME_MS
) -> Path:
    """Record one place as an ABF file. Sweeps with a pulse carry its protocol."""
    inputs = Input("IN 0", "mV", 200, rig.filter_hz), Input("IN 1", "mV", 10, rig.filter_hz)
    sweeps = record(time_ms, waves.vm_mv, waves.lfp_uv, rig, seed, waves.drive)
    if rig.gap_free:
        return write_abf(file, sweeps, rig.rate_hz, inputs, mode=GAP_FREE)
    if waves.drive is None:
        return write_abf(file, sweeps, rig.rate_hz, inputs, mode=FIXED_LENGTH)
    pulse = None
    start = rig.sample_at(waves.drive.onset_ms)
    if rig.stimulus == "pulse" and start >= holding_samples(sweeps.shape[1]):
        pulse = Pulse(
            start=start,
            length=round(rig.pulse_ms * rig.rate_hz / 1e3),
            pa=1e3 * waves.drive.current_na.max(),
        )
    return write_abf(file, sweeps, rig.rate_hz, inputs, mode=EPISODIC, pulse=pulse)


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
