"""`aisid model axon`, `tree` and `cell`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import aisid

if TYPE_CHECKING:
    from aisid_models.fields import Electrode
    from aisid_models.runs import Model, Preset

_COMMON = "Common options"  # the heading that --help prints first
_RIG = "Virtual rig"


def _option(help: str, metavar: str, panel: str, *names: str) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False
    )


@dataclass(frozen=True)
class _Job:
    """The flags of every model."""

    changes: Annotated[
        list[str] | None,
        _option(
            "Change a parameter of the model. Repeat it for more.", "KEY=VALUE", _COMMON, "--set"
        ),
    ] = None
    sweep: Annotated[
        list[str] | None,
        _option(
            "Run the model for each value of a parameter, given as A,B,C or "
            "FIRST:LAST:COUNT. Repeat it for a grid.",
            "KEY=VALUES",
            _COMMON,
        ),
    ] = None
    jobs: Annotated[
        int,
        typer.Option(
            help="How many runs of a sweep to simulate at the same time.",
            min=1,
            metavar="N",
            rich_help_panel=_COMMON,
        ),
    ] = 1
    record: Annotated[
        Path | None, _option("Write simulated ABF files into this new folder.", "DIR", _RIG)
    ] = None
    site: Annotated[
        list[str] | None,
        _option(
            "A site for --record: a neurite, and the distance along it in µm. Repeat it for more.",
            "NEURITE:UM",
            _RIG,
        ),
    ] = None
    rig: Annotated[
        list[str] | None,
        _option(
            "Change a setting of the rig for --record, such as spikes=200, stimulus=pulse "
            "or lift_um=15.",
            "KEY=VALUE",
            _RIG,
        ),
    ] = None
    film: Annotated[
        Path | None, _option("Write a simulated movie into this new folder.", "DIR", _RIG)
    ] = None
    camera: Annotated[
        list[str] | None,
        _option(
            "Change a setting of the camera for --film, such as photons=40 or stimuli=125.",
            "KEY=VALUE",
            _RIG,
        ),
    ] = None
    seed: Annotated[
        int,
        typer.Option(
            help="The seed of the simulated noise. The same seed gives the same files.",
            min=0,
            metavar="N",
            rich_help_panel=_RIG,
        ),
    ] = 0


_with_job = aisid.plugin.with_flags("job", _Job)


@aisid.plugin.with_output
@_with_job
def axon(
    preset: Annotated[
        Literal["wild-type", "app-ps1", "cortical"],
        _option(
            "The set of parameters to start from: wild-type (the default), app-ps1 or cortical.",
            "NAME",
            _COMMON,
        ),
    ] = "wild-type",
    *,
    job: _Job,
    output: aisid.plugin.Output,
) -> None:
    """Simulate where the spike starts in an AIS, and how fast it runs each way (Chen et al.).

    The spike is timed by its half-rise, by its peak, and as a camera at 484 Hz would see it.

    Example: aisid model axon --set origin=dendrite --sweep ais_length_um=20:60:5
    """
    from aisid_models.axon import PRESETS
    from aisid_models.runs import Preset

    _run([PRESETS[preset]], Preset(preset, PRESETS[preset]), job, output)


@aisid.plugin.with_output
@_with_job
def tree(
    *,
    job: _Job,
    output: aisid.plugin.Output,
) -> None:
    """Simulate how fast the spike runs into a dendrite or a binary tree (Tian et al.).

    Example: aisid model tree --sweep diameter_um=0.5,1,2,4
    """
    from aisid_models.runs import Preset
    from aisid_models.tree import Tree

    _run([Tree()], Preset("tree", Tree()), job, output)


@aisid.plugin.with_output
@_with_job
def cell(
    files: Annotated[
        list[Path],
        typer.Argument(
            help="The reconstructions to simulate, or folders that hold them.", metavar="FILE..."
        ),
    ],
    preset: Annotated[
        Literal["uniform", "raised"],
        _option(
            "The channels of the dendrites: uniform (the default), or raised for more Na "
            "and Ca in the axon-bearing one.",
            "NAME",
            _COMMON,
        ),
    ] = "uniform",
    *,
    job: _Job,
    output: aisid.plugin.Output,
) -> None:
    """Simulate a pacemaking dopamine neuron with the anatomy in each file (Moubarak et al.).

    Example: aisid model cell cell3.swc --preset raised --sweep cut=none,abd,nabd
    """
    from aisid_models.dopamine import PRESETS
    from aisid_models.runs import Preset
    from aisid_morphology import Tree, read_tree

    bases: list[Model] = []
    for path in files:
        with output.attempt():
            for file in aisid.plugin.find_files(path, Tree.SUFFIXES):
                with output.attempt():
                    read_tree(file)  # so that a bad file is reported before any run
                    bases.append(replace(PRESETS[preset], file=str(file.absolute())))
    _run(bases, Preset(preset, PRESETS[preset]), job, output)


def _run(bases: "list[Model]", preset: "Preset", job: _Job, output: aisid.plugin.Output) -> None:
    from aisid_models import runs
    from aisid_models.parameters import changed, swept

    models = []
    for base in bases:
        models += swept(changed(base, job.changes or ()), job.sweep or ())
    if job.record or job.film:
        if len(models) != 1:
            raise typer.BadParameter(
                "--record and --film need a single model. Give one cell, and leave --sweep out."
            )
        _virtual_rig(models[0], job)
    runs.run(models, preset, jobs=job.jobs, output=output)


def _virtual_rig(model: "Model", job: _Job) -> None:
    from aisid_models.camera import Camera
    from aisid_models.parameters import changed
    from aisid_models.rig import Rig
    from aisid_models.virtual_rig import film_model, record_model

    rig = changed(Rig(), job.rig or ())
    camera = changed(Camera(), job.camera or ())
    electrodes = [_electrode(site) for site in job.site or ()]
    _refuse_unless_empty(job.record)
    _refuse_unless_empty(job.film)
    if job.record:
        record_model(job.record, model, electrodes=electrodes, rig=rig, seed=job.seed)
    if job.film:
        film_model(job.film, model, camera=camera, seed=job.seed)


def _electrode(site: str) -> "Electrode":
    from aisid_models.fields import Electrode

    neurite, _, distance_um = site.partition(":")
    try:
        return Electrode(neurite, float(distance_um))
    except ValueError:
        raise typer.BadParameter(
            "--site should be a neurite and a distance in µm, like axon:30."
        ) from None


def _refuse_unless_empty(folder: Path | None) -> None:
    if folder is None or not folder.exists():
        return
    if folder.is_file() or any(folder.iterdir()):
        raise aisid.InputError(f"{folder} is not empty. Name a new folder for the simulated files.")
