"""`aisid model axon`, `tree` and `cell`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import aisid

if TYPE_CHECKING:
    from aisid_models.runs import Model

_FILMED_UM = 50.0  # beyond the AIS, or three times this of a dendrite


def _option(help: str, metavar: str, panel: str, *names: str) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False
    )


Set = Annotated[
    list[str] | None, _option("Change a parameter; repeatable.", "KEY=VALUE", "Model", "--set")
]
Sweep = Annotated[
    list[str] | None,
    _option("Run each of A,B,C or of FIRST:LAST:COUNT; repeatable.", "KEY=VALUES", "Model"),
]
Jobs = Annotated[int, typer.Option(help="Runs at a time.", min=1, rich_help_panel="Model")]
Record = Annotated[
    Path | None, _option("Write simulated ABF files into this new folder.", "DIR", "Virtual rig")
]
Site = Annotated[
    list[str] | None, _option("Where to record, in µm; repeatable.", "NEURITE:UM", "Virtual rig")
]
RigSet = Annotated[
    list[str] | None,
    _option("Such as spikes=200 or lfp_noise_uv=15.", "KEY=VALUE", "Virtual rig", "--rig"),
]
Film = Annotated[
    Path | None, _option("Write a simulated movie into this new folder.", "DIR", "Virtual rig")
]
CameraSet = Annotated[
    list[str] | None,
    _option("Such as photons=40 or stimuli=125.", "KEY=VALUE", "Virtual rig", "--camera"),
]
Seed = Annotated[int, typer.Option(help="Of the noise.", min=0, rich_help_panel="Virtual rig")]


@aisid.with_output
def axon(
    preset: Annotated[
        Literal["wild-type", "app-ps1", "cortical"],
        _option("wild-type (the default), app-ps1 or cortical.", "NAME", "Model"),
    ] = "wild-type",
    changes: Set = None,
    sweep: Sweep = None,
    jobs: Jobs = 1,
    record: Record = None,
    site: Site = None,
    rig: RigSet = None,
    film: Film = None,
    camera: CameraSet = None,
    seed: Seed = 0,
    *,
    output: aisid.Output,
) -> None:
    """Where the spike starts in an AIS, and how fast it runs each way (Chen et al.).

    Example: aisid model axon --set origin=dendrite --sweep ais_length_um=20:60:5
    """
    from aisid_models.axon import PRESETS

    _run([PRESETS[preset]], (preset, PRESETS[preset]), **_shared(locals()))


@aisid.with_output
def tree(
    changes: Set = None,
    sweep: Sweep = None,
    jobs: Jobs = 1,
    record: Record = None,
    site: Site = None,
    rig: RigSet = None,
    film: Film = None,
    camera: CameraSet = None,
    seed: Seed = 0,
    *,
    output: aisid.Output,
) -> None:
    """How fast the spike runs into a dendrite or a binary tree (Tian et al.).

    Example: aisid model tree --sweep diameter_um=0.5,1,2,4
    """
    from aisid_models.tree import Tree

    _run([Tree()], ("tree", Tree()), **_shared(locals()))


@aisid.with_output
def cell(
    files: Annotated[
        list[Path], typer.Argument(help="Reconstructions, or folders of them.", metavar="FILE...")
    ],
    preset: Annotated[
        Literal["uniform", "raised"],
        _option("uniform (the default), or raised Na and Ca in the ABD.", "NAME", "Model"),
    ] = "uniform",
    changes: Set = None,
    sweep: Sweep = None,
    jobs: Jobs = 1,
    record: Record = None,
    site: Site = None,
    rig: RigSet = None,
    film: Film = None,
    camera: CameraSet = None,
    seed: Seed = 0,
    *,
    output: aisid.Output,
) -> None:
    """The spike of a pacemaking dopamine neuron with this anatomy (Moubarak et al.).

    Example: aisid model cell cell3.swc --preset raised --sweep cut=none,abd,nabd
    """
    from aisid_models.dopamine import PRESETS
    from aisid_morphology.reading import SUFFIXES, read_tree

    bases = []
    for path in files:
        with output.attempt():
            for file in aisid.find_files(path, SUFFIXES):
                with output.attempt():
                    read_tree(file)
                    bases.append(replace(PRESETS[preset], file=str(file.absolute())))
    _run(bases, (preset, PRESETS[preset]), **_shared(locals()))


def _shared(arguments: dict[str, Any]) -> dict[str, Any]:
    names = (
        "changes",
        "sweep",
        "jobs",
        "record",
        "site",
        "rig",
        "film",
        "camera",
        "seed",
        "output",
    )
    return {name: arguments[name] for name in names}


def _run(
    bases: "list[Any]",
    preset: "tuple[str, Model]",
    *,
    changes: Any,
    sweep: Any,
    jobs: int,
    output: aisid.Output,
    **rigged: Any,
) -> None:
    from aisid_models import parameters, runs

    models = [
        m
        for base in bases
        for m in parameters.swept(parameters.changed(base, changes or ()), sweep or ())
    ]
    if rigged["record"] or rigged["film"]:
        if len(models) != 1:
            raise typer.BadParameter("--record and --film are of one model, not of a sweep.")
        _virtual_rig(models[0], **rigged)
    runs.run(models, preset, jobs, output)


def _virtual_rig(
    model: "Model",
    record: Path | None,
    site: list[str] | None,
    rig: list[str] | None,
    film: Path | None,
    camera: list[str] | None,
    seed: int,
) -> None:
    from aisid_models import parameters, virtual_rig
    from aisid_models.cables import TIME_MS
    from aisid_models.camera import Camera
    from aisid_models.rig import Rig
    from aisid_models.virtual_rig import Electrode

    settings, lens = (
        parameters.changed(Rig(), rig or ()),
        parameters.changed(Camera(), camera or ()),
    )
    try:
        electrodes = [
            Electrode(name, float(um)) for name, _, um in (s.partition(":") for s in site or ())
        ]
    except ValueError:
        raise typer.BadParameter("--site should be like axon:30.") from None
    for folder in filter(None, (record, film)):
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise aisid.InputError(
                f"{folder} is not empty. Name a new folder for the simulated files."
            )
    ais_um = getattr(model, "ais_um", None)
    if record:
        spike = model.fire("ramp")  # as at a real rig: a pulse would be an artefact in the LFP
        usual = []
        if ais_um:
            start, end = ais_um
            shares = (0.1, 0.4, 0.7, 0.95, 2.5)
            usual += [Electrode("axon", round(start + x * (end - start))) for x in shares]
        usual += [
            Electrode(n, 80)
            for n, own in spike.neurites.items()
            if n != "axon" and spike.distance_um[own[-1]] > 80
        ]
        record.mkdir(parents=True, exist_ok=True)
        virtual_rig.write_recordings(record, spike, electrodes or usual, ais_um, settings, seed)
    if film:
        name, reach_um = (
            ("axon", ais_um[1] + _FILMED_UM) if ais_um else ("dendrite", 3 * _FILMED_UM)
        )
        film.mkdir(parents=True, exist_ok=True)
        virtual_rig.write_film(
            film, virtual_rig.along(model.fire(), name, reach_um), TIME_MS, ais_um, lens, seed
        )
