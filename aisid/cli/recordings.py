"""Commands on recordings: identify, spikes and info."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import aisid
from aisid.cli import flags
from aisid.cli.destination import Destination
from aisid.cli.output import Output, destination_of, print_json, with_output
from aisid.errors import InputError, blaming
from aisid.options import Options

if TYPE_CHECKING:
    from aisid.archive.history import History
    from aisid.setup.settings_file import Config

log = logging.getLogger("aisid")

OneFile = Annotated[Path, typer.Argument(help="A recording.", metavar="FILE", show_default=False)]
SheetFile = Annotated[
    Path | None,
    flags.option(
        "The sheet that names each file's cell and site. By default it is sites.csv "
        "beside the files.",
        metavar="FILE",
    ),
]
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
    jobs: Annotated[
        int, typer.Option(help="How many sites to analyse at the same time.", min=1, metavar="N")
    ] = 1,
    each: Annotated[
        bool, flags.option("Show the trace and the reason of every site.", "--each", panel="Output")
    ] = False,
    *,
    given: dict[str, Any],
    output: Output,
) -> None:
    """Tell which site is the AIS. The files are the sites of one cell, unless a sheet parts them.

    Example: aisid identify cell3/ --lfp "IN 1" --tag drug=none
    """
    destination_of(output).each_site = each
    options = configured(paths, output).options | given
    report_sites(paths, output, sheet=sheet, jobs=jobs, **options)


def report_sites(paths: list[Path], output: Output, **options: Any) -> None:
    from aisid.report.json_output import identification

    destination = destination_of(output)
    results, past = [], _history(destination)
    with output.attempt(), output.progress("Sites") as show:
        options |= {"without": past.excluded_files(), "on_progress": show}
        results = aisid.identify(paths, cell=output.cell, on_error=destination.fail, **options)
    output.report(results, identification)
    for warning in past.clashes(results):
        log.warning("%s", warning)


def _history(destination: Destination) -> "History":
    """Read the archive's history, or return an empty one if the archive cannot be read.

    Any fault in the archive is reported later, when the results are saved.
    """
    from aisid.archive import files
    from aisid.archive.history import History

    with suppress(InputError, OSError):
        if destination.saving:
            with files.opened(destination.archive) as file:
                return History(files.read_log(file))
    return History()


@with_output
def spikes(
    file: OneFile,
    vm: flags.Vm = None,
    vm_scale: flags.VmScale = None,
    threshold: flags.Threshold = None,
    trigger_mv: flags.TriggerMv = None,
    each: Annotated[
        bool, flags.option("List every spike, as well as the medians.", "--each", panel="Output")
    ] = False,
    *,
    output: Output,
) -> None:
    """Measure the shape of the somatic spike, from Vm alone.

    Example: aisid spikes cell3/steps.abf --each
    """
    from aisid.report.console import console
    from aisid.report.terminal import table_view

    given = flags.given(vm=vm, vm_scale=vm_scale, threshold=threshold, trigger_mv=trigger_mv)
    o = Options(**configured([file], output).options | given)
    with blaming(file.name):
        recording = aisid.read(file)
        found = aisid.find_spikes(recording, vm=o.vm, vm_scale=o.vm_scale, trigger_mv=o.trigger_mv)
        result = aisid.spike_shape(recording, found, threshold=o.threshold)
    table = result.tables["spikes"]
    if each and not output.json:
        console().print(table_view({name: table[name] for name in _EACH if name in table}), "")
    output.report(
        [result], lambda results: results[0].as_dict() | {"spikes": result.rows("spikes")}
    )


def info(file: OneFile, json: flags.Json = False) -> None:
    """Describe a file: sweeps, channels and tags, and which channels aisid would use.

    Example: aisid info cell3/0004.abf
    """
    from aisid.analysis.spikes.channels import choose_lfp, choose_vm
    from aisid.data.recording import samples_of
    from aisid.report.cell_views import info_view
    from aisid.report.console import console
    from aisid.setup.settings_file import find_config

    recording = aisid.read(file)
    o = Options(**find_config([file]).options)
    roles, notes = {}, list(recording.warnings)
    try:
        vm = choose_vm(recording, o.vm, o.vm_scale)
        roles[recording.channels[vm]] = "Vm"
        for lfp in o.lfp or [None]:
            chosen = choose_lfp(recording, vm, lfp, o.lfp_scale)
            stored = samples_of(chosen).stored
            roles |= {c: "LFP" for c in recording.channels if samples_of(c).stored is stored}
    except InputError as error:
        notes.append(str(error))
    document = {
        "file": recording.name,
        "format": recording.format,
        "sweeps": len(recording.sweeps),
        "rate_hz": round(recording.rate_hz, 6),
        "sweep_samples": [stop - start for start, stop in recording.sweeps],
        "sweep_starts_s": recording.sweep_starts_s,
        "channels": [
            {
                "name": c.name,
                "unit": c.stored_unit,
                "lowpass_hz": c.lowpass_hz,
                "role": roles.get(c),
            }
            for c in recording.channels
        ],
        "tags": [tag._asdict() for tag in recording.tags],
        "notes": notes,
        "sha256": recording.source.sha256,
    }
    if json:
        print_json(document)
    else:
        console().print(info_view(document))
