"""The hooks by which the models plugin adds its commands, views, figures, methods and demo."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import aisid
from aisid_models.kinds import ModelKind, has_timings

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

DEMO = Path(__file__).with_name("demo")
_SOURCES: dict[str, str] = {
    ModelKind.AXON: "Chen et al. (2022, Zool. Res. 43:615)",
    ModelKind.TREE: "Tian et al. (2022)",
    ModelKind.CELL: "Moubarak et al. (2022)",
}


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    from aisid_models import commands

    model = typer.Typer(
        help="Simulate published models of neurons, and record them on a virtual rig.\n\nExample: "
        "aisid model axon --preset app-ps1",
        no_args_is_help=True,
    )
    for command in (commands.axon, commands.tree, commands.cell):
        model.command()(command)
    app.add_typer(model, name="model", rich_help_panel="Models")


@aisid.plugin.hookimpl
def aisid_view(result: aisid.Result) -> RenderableType | None:
    if not has_timings(result):
        return None
    from aisid_models.views import axon_view

    return axon_view(result)


@aisid.plugin.hookimpl
def aisid_figure(result: aisid.Result) -> Figure | None:
    from aisid_models import figures

    if result.kind == ModelKind.SWEEP:
        return figures.sweep_figure(result)
    if result.kind in _SOURCES:
        return figures.model_figure(result)
    return None


@aisid.plugin.hookimpl
def aisid_methods(result: aisid.Result) -> str | None:
    if result.kind not in _SOURCES:
        return None
    methods = (
        f"The compartmental model of {_SOURCES[result.kind]} was simulated in NEURON "
        f"{result.versions['neuron']} at {result.settings['celsius']:g} °C."
    )
    if has_timings(result):
        methods += (
            " The spike was timed by its half-rise and by its peak, and also in a simulated movie "
            "of 484 frames a second without noise, which was analysed as a real one is."
        )
    return methods


@aisid.plugin.hookimpl
def aisid_demo(folder: Path) -> list[str]:
    """Write the demo's files from spikes that `make_demo` stored, so NEURON is not needed."""
    import numpy as np

    from aisid_models.cables import Stretch
    from aisid_models.camera import Camera
    from aisid_models.cohort_demo import write_cohort
    from aisid_models.days_demo import write_days
    from aisid_models.drug_demo import write_drug_experiment
    from aisid_models.virtual_rig import write_film

    fast = Camera(
        pixel_um=0.65, frame_ms=0.2, row_us=9.74, photons=2000, stimuli=30, frames_each=60
    )
    with np.load(DEMO / "axon.npz") as stored:
        axon = Stretch(stored["distance_um"], stored["diameter_um"], stored["vm_mv"].astype(float))
        ais_um = tuple(stored["ais_um"])
        write_film(folder, axon, time_ms=stored["time_ms"], ais_um=ais_um, camera=fast, seed=0)
    write_drug_experiment(folder / "drug", DEMO / "drug.npz")
    write_days(folder / "days", DEMO / "drug.npz")
    write_cohort(folder / "cohort", DEMO / "drug.npz")
    shutil.copytree(
        DEMO,
        folder,
        ignore=shutil.ignore_patterns("*.npz"),
        dirs_exist_ok=True,
        copy_function=shutil.copyfile,
    )
    cell = '--cell "simulated cell"'
    camera = "--offset 400 --shutter centre-out --row-us 9.74"
    predictors = "--x morphology_abd_segments --x morphology_nabd_segments"
    return [
        "aisid effect drug --settle-s 60 --figure drug.png",
        'aisid compare aisid-results.h5 --y sink_uv --group condition --where "condition!=wash"',
        f"aisid stain stain.tif --path axon.csv --channel 2=AnkG {cell}",
        f"aisid speed movie.tif --path axon.csv --ais stain {camera} {cell} --figure speed.png",
        f"aisid morph simulated_cell.swc {cell} --figure tree.png",
        "aisid morph study",
        f"aisid regress aisid-results.h5 study/spikes.csv --y half_width_ms {predictors} "
        "--figure study.png",
    ]
