"""Commands on recordings: identify and spikes."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import aisid
from aisid.cli import flags
from aisid.cli.output import Output, destination_of, with_output
from aisid.errors import blaming
from aisid.options import Options

if TYPE_CHECKING:
    from aisid.data.result import Result
    from aisid.setup.settings_file import Config

log = logging.getLogger("aisid")

OneFile = Annotated[Path, typer.Argument(help="A recording.", metavar="FILE", show_default=False)]
SheetFile = Annotated[
    Path | None,
    flags.option(
        "The sheet: a table that gives each file's cell, site, neurite and distance. By default "
        "it is sites.csv, beside the files.",
        metavar="FILE",
    ),
]
# The columns that `spikes --each` lists.
_EACH = ("sweep", "time_s", "threshold_mv", "peak_mv", "half_width_ms", "ahp_mv")


def configured(paths: Sequence[Path], output: Output) -> "Config":
    """Find the aisid.toml that goes with these files, and say so."""
    destination = destination_of(output)
    destination.data = paths
    if destination.config.path:
        log.info("Settings from %s.", destination.config.path)
    return destination.config


@with_output
@flags.with_flags("given", flags.analysis_flags)
def identify(
    paths: Annotated[
        list[Path],
        typer.Argument(
            help="The recordings of the sites, or folders that hold them.",
            metavar="PATH...",
            show_default=False,
        ),
    ],
    sheet: SheetFile = None,
    jobs: flags.Jobs = 1,
    each: Annotated[
        bool,
        flags.option(
            "Show every site's trace, and the reason for its verdict.", "--each", panel="Output"
        ),
    ] = False,
    image: Annotated[
        Path | None,
        flags.option(
            "A micrograph of the cell, to draw the sites on.", panel="Map", metavar="FILE"
        ),
    ] = None,
    points: Annotated[
        Path | None,
        flags.option(
            "An ImageJ .roi or .zip file that marks each site on --image. The points are in the "
            "order of the sites, or are named after them.",
            panel="Map",
            metavar="FILE",
        ),
    ] = None,
    pixel_um: Annotated[
        float | None,
        flags.option(
            "The size of a pixel of --image in µm, if the file does not state it.",
            panel="Map",
            metavar="UM",
        ),
    ] = None,
    *,
    given: dict[str, Any],
    output: Output,
) -> None:
    """Find which of a cell's recorded sites is on the AIS.

    The AIS is the axon initial segment. Each file is one site: a recording of the soma's Vm, and of
    the LFP from a pipette beside a neurite. All the files belong to one cell, unless the sheet puts
    them in different cells.

    Example: aisid identify cell3/ --lfp "IN 1" --tag drug=none
    """
    destination = destination_of(output)
    destination.each_site = each
    if image and not destination.figure:
        destination.figure = Path(f"{image.stem}-sites.png")
    options = configured(paths, output).options | given
    options |= {"image": image, "points": points, "pixel_um": pixel_um}
    report_sites(paths, output, sheet=sheet, jobs=jobs, **options)


def report_sites(paths: list[Path], output: Output, **options: Any) -> None:
    """Identify the sites, without the files that the archive excludes, and report them."""
    from aisid.archive.clashes import clashes, excluded_files
    from aisid.archive.history import History
    from aisid.archive.reading import history_of
    from aisid.report.json_output import identification

    destination = destination_of(output)
    past = history_of(destination.archive) if destination.saving else History()
    results: Sequence[Result] = []
    with output.attempt(), output.progress("Sites") as show:
        options |= {"without": excluded_files(past), "on_progress": show}
        results = aisid.identify(paths, cell=output.cell, on_error=destination.fail, **options)
    output.report(results, identification)
    for warning in clashes(past, results):
        log.warning("%s", warning)


@with_output
@flags.with_flags("reading", flags.reading_flags)
def spikes(
    paths: Annotated[
        list[Path],
        typer.Argument(
            help="Recordings, or folders that hold them.", metavar="PATH...", show_default=False
        ),
    ],
    vm: flags.Vm = None,
    vm_scale: flags.VmScale = None,
    threshold: flags.Threshold = None,
    trigger_mv: flags.TriggerMv = None,
    first_spike: flags.FirstSpike = None,
    bridge_mohm: flags.BridgeMohm = None,
    junction_mv: flags.JunctionMv = None,
    each: Annotated[
        bool, flags.option("List every spike, as well as the medians.", "--each", panel="Output")
    ] = False,
    jobs: flags.Jobs = 1,
    *,
    reading: dict[str, Any],
    output: Output,
) -> None:
    """Measure the shape of the somatic spike, from Vm alone.

    Example: aisid spikes cell3/steps.abf --each
    """
    given = flags.given(
        vm=vm,
        vm_scale=vm_scale,
        threshold=threshold,
        trigger_mv=trigger_mv,
        first_spike=first_spike,
        bridge_mohm=bridge_mohm,
        junction_mv=junction_mv,
    )
    options = Options(**configured(paths, output).options | given)
    analyse = partial(_spike_shape, options=options, reading={"rate_hz": options.rate_hz} | reading)
    files = output.recordings(paths)
    named_one_file = files == paths and len(files) == 1
    if named_one_file:
        with blaming(files[0].name):
            results = [analyse(files[0])]
    else:
        results = output.each(analyse, files, jobs)
    if each and not output.json:
        for result in results:
            _print_each_spike(result)

    def document(results: Sequence["Result"]) -> dict[str, Any]:
        if named_one_file:
            return _with_each_spike(results[0])
        return {"results": [_with_each_spike(result) for result in results]}

    output.report(results, document)


def _spike_shape(file: Path, options: Options, reading: dict[str, Any]) -> "Result":
    from aisid.pipeline.measuring import shape_of

    return shape_of(aisid.read(file, **reading), replace(options, rate_hz=reading["rate_hz"]))


def _print_each_spike(result: "Result") -> None:
    from aisid.report.console import console
    from aisid.report.terminal import table_view

    table = result.tables["spikes"]
    console().print(table_view({name: table[name] for name in _EACH if name in table}), "")


def _with_each_spike(result: "Result") -> dict[str, Any]:
    tables = {"spikes": result.rows("spikes"), "uncounted": result.rows("uncounted")}
    return result.as_dict() | tables
