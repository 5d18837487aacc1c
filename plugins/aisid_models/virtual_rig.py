"""Record a simulated spike as a rig would: with electrodes, or with a camera."""

from __future__ import annotations

import csv
from collections.abc import Collection, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import aisid
from aisid_models.abf import (
    EPISODIC,
    FIXED_LENGTH,
    GAP_FREE,
    INPUTS,
    Pulse,
    holding_samples,
    write_abf,
)
from aisid_models.axon import Axon
from aisid_models.cables import TIME_MS, Spike, Stretch
from aisid_models.camera import Camera, Neurite, film, write_movie, write_stain
from aisid_models.evoking import Evoked
from aisid_models.fields import Electrode, Waveforms, waveforms
from aisid_models.rig import Array, Rig, record

if TYPE_CHECKING:
    from aisid_models.runs import Model

_CELL = "simulated cell"
_SHARES_OF_AIS = (0.1, 0.4, 0.7, 0.95, 2.5)  # the usual sites: four along it, and one beyond
_ON_DENDRITE_UM = 80.0  # clear of the soma's field
_FILMED_UM = 50.0  # beyond the AIS, or three times this of a dendrite
_MARGIN_PX = 10  # around the neurite in a movie
_BASELINE_MS = 1.0  # the least that a sweep shows ahead of its stimulus


def record_model(
    folder: Path, model: Model, electrodes: Sequence[Electrode], rig: Rig, seed: int
) -> None:
    """Fire a model, and write a simulated recording for each electrode into `folder`.

    Without `electrodes`, record along the AIS, beyond it, and on each dendrite.
    """
    response = _fired(model, rig)
    spike = response if isinstance(response, Spike) else response.spike
    electrodes = electrodes or _usual_electrodes(spike, model.ais_um)
    folder.mkdir(parents=True, exist_ok=True)
    write_recordings(folder, response, electrodes, ais_um=model.ais_um, rig=rig, seed=seed)


def _usual_electrodes(spike: Spike, ais_um: tuple[float, float] | None) -> list[Electrode]:
    electrodes = []
    if ais_um:
        start_um, end_um = ais_um
        for share in _SHARES_OF_AIS:
            electrodes.append(Electrode("axon", round(start_um + share * (end_um - start_um))))
    for name, segments in spike.neurites.items():
        if name != "axon" and spike.distance_um[segments[-1]] > _ON_DENDRITE_UM:
            electrodes.append(Electrode(name, _ON_DENDRITE_UM))
    return electrodes


def _fired(model: Model, rig: Rig) -> Spike | Evoked:
    if rig.failure_share > 1:
        raise aisid.UsageError(f"failure_share is {rig.failure_share:g}; give one from 0 to 1.")
    if rig.stimulus == "steady":
        return model.fire("ramp")
    if not isinstance(model, Axon):
        raise aisid.UsageError(
            f"stimulus={rig.stimulus} works only with aisid model axon. Leave it out for this "
            "model."
        )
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
    """Fire a model, and film its axon into `folder`; or its dendrite, if it has no AIS."""
    ais_um = model.ais_um
    folder.mkdir(parents=True, exist_ok=True)
    spike = model.fire()
    if ais_um:
        stretch = spike.along("axon", reach_um=ais_um[1] + _FILMED_UM)
    else:
        stretch = spike.along("dendrite", reach_um=3 * _FILMED_UM)
    write_film(folder, stretch, time_ms=TIME_MS, ais_um=ais_um, camera=camera, seed=seed)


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
    raised = [electrode.lifted(rig.lift_um) for electrode in electrodes]
    *lifted, _ = waveforms(response, raised, rig)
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
    _write_sheet(folder / "sites.csv", rows)


def _write_sheet(file: Path, rows: Sequence[dict[str, str]]) -> None:
    headings = list(dict.fromkeys(chain.from_iterable(rows)))
    with file.open("w", newline="") as sheet:
        writer = csv.DictWriter(sheet, headings, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def write_recording(
    file: Path, waves: Waveforms, rig: Rig, seed: list[int], time_ms: Array = TIME_MS
) -> Path:
    """Record one place as an ABF file. Sweeps with a pulse carry its protocol."""
    inputs = [channel._replace(lowpass_hz=rig.filter_hz) for channel in INPUTS]
    sweeps = record(time_ms, waves.vm_mv, waves.lfp_uv, rig=rig, seed=seed, drive=waves.drive)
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
    """Say what an electrode is really on, for the sheet."""
    if electrode.neurite in ("active", "passive"):
        return f"{electrode.neurite} dendrite"
    if electrode.neurite != "axon":
        return "dendrite"
    if ais_um is None or electrode.distance_um < ais_um[0]:
        return "before the AIS"
    if electrode.distance_um <= ais_um[1]:
        return "AIS"
    return "axon"


def write_film(
    folder: Path,
    stretch: Stretch,
    *,
    time_ms: Array,
    ais_um: tuple[float, float] | None,
    camera: Camera,
    seed: int,
) -> None:
    """Write the movie of one neurite, its path, and a stain of its AIS if it has one."""
    along_um = np.arange(0, stretch.distance_um[-1], camera.pixel_um / 3)
    neurite = _laid_flat(stretch, along_um, margin_um=_MARGIN_PX * camera.pixel_um)
    xy_px = neurite.xy_um / camera.pixel_um
    n_columns, n_rows = (xy_px.max(axis=0) + _MARGIN_PX).astype(int).tolist()
    shape = (n_rows, n_columns)
    frames, _ = film([neurite], time_ms, shape=shape, camera=camera, seed=seed)
    write_movie(folder / "movie.tif", frames, shape=shape, camera=camera)

    corners = xy_px[np.linspace(0, len(xy_px) - 1, 30).astype(int)]
    path_name = "axon.csv" if ais_um else "dendrite.csv"
    np.savetxt(folder / path_name, corners, fmt="%.2f", delimiter=",", header="x,y", comments="")
    if ais_um:
        in_ais = (along_um >= ais_um[0]) & (along_um <= ais_um[1])
        stain = folder / "stain.tif"
        write_stain(stain, neurite, ais=in_ais, shape=shape, camera=camera, seed=seed)


def _laid_flat(stretch: Stretch, along_um: Array, *, margin_um: float) -> Neurite:
    """Lay a neurite in a gentle curve, with a point at each of the even distances `along_um`."""
    angle = 0.4 * np.cos(2 * np.pi * along_um / along_um[-1])
    headings = np.column_stack([np.cos(angle), np.sin(angle)])
    xy_um = np.cumsum(headings, axis=0) * (along_um[1] - along_um[0])
    xy_um += margin_um - xy_um.min(axis=0)
    moments = [np.interp(along_um, stretch.distance_um, vm_mv) for vm_mv in stretch.vm_mv.T]
    return Neurite(
        xy_um=xy_um,
        diameter_um=np.interp(along_um, stretch.distance_um, stretch.diameter_um),
        vm_mv=np.array(moments).T,
    )
