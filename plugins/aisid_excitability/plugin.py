"""`aisid excitability`, and the hooks."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import aisid
from aisid_excitability.words import Kind, Waveform

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COMMON = "Common options"  # the heading that --help prints first


def _step(help: str) -> Any:
    return typer.Option(
        help=help, rich_help_panel="Current steps, if the file does not record them", metavar="X"
    )


@aisid.plugin.with_output
@aisid.plugin.with_flags("reading", aisid.plugin.reading_flags)
def excitability(
    paths: Annotated[
        list[Path],
        typer.Argument(
            help="Recordings with a current step or a ramp in each sweep, or folders of them.",
            metavar="PATH...",
        ),
    ],
    before: Annotated[
        Path | None,
        typer.Option(
            help="An earlier recording of the same cell, to compare the spike's half-width with.",
            metavar="FILE",
            rich_help_panel=_COMMON,
        ),
    ] = None,
    vm: Annotated[
        str | None,
        typer.Option(
            help="The Vm channel, by number or name.", metavar="CH", rich_help_panel=_COMMON
        ),
    ] = None,
    vm_scale: Annotated[
        float | None,
        typer.Option(
            help="The mV that one stored unit of Vm stands for, if the file's own unit is wrong.",
            metavar="MV",
            rich_help_panel="Channels",
        ),
    ] = None,
    bridge_mohm: Annotated[
        str | None,
        typer.Option(
            help="The resistance that the bridge left unbalanced, for which Vm is corrected. Give "
            "a number in MΩ, or auto (the default) to measure it and correct Vm only if the error "
            "is too large, always to correct any error, or off to correct none.",
            metavar="MOHM",
            rich_help_panel=_COMMON,
        ),
    ] = None,
    junction_mv: Annotated[
        float | None,
        typer.Option(
            help="The liquid junction potential, which is subtracted from Vm.",
            metavar="MV",
            rich_help_panel=_COMMON,
        ),
    ] = None,
    start_ms: Annotated[
        float | None, _step("When the step starts, from the start of each sweep.")
    ] = None,
    stop_ms: Annotated[
        float | None, _step("When the step stops, from the start of each sweep.")
    ] = None,
    first_pa: Annotated[float | None, _step("The current of the step in the first sweep.")] = None,
    step_pa: Annotated[
        float | None, _step("How much the current rises from one sweep to the next.")
    ] = None,
    jobs: Annotated[
        int, typer.Option(help="How many files to analyse at the same time.", min=1, metavar="N")
    ] = 1,
    *,
    reading: dict[str, Any],
    output: aisid.plugin.Output,
) -> None:
    """Measure passive properties, rheobase, the F-I curve and the first spike.

    Rheobase is the smallest current that fires the cell. The F-I curve is its firing rate
    against the current.

    Example: aisid excitability steps.abf --figure steps.png
    """
    from aisid_excitability import compare_half_width, measure_steps

    steps: dict[str, Any] = {
        "start_ms": start_ms,
        "stop_ms": stop_ms,
        "first_pa": first_pa,
        "step_pa": step_pa,
    }
    vm_options = output.settings(paths, bridge_mohm=bridge_mohm, junction_mv=junction_mv)
    vm_options |= {"vm": vm, "vm_scale": vm_scale}
    measure: Callable[..., aisid.Result] = partial(measure_steps, **vm_options, **steps)
    files = output.recordings(paths)
    is_one_file = files == paths and len(files) == 1
    if not is_one_file:
        if before:
            raise aisid.UsageError(
                "--before compares two recordings. Give it the earlier one, and name just one "
                "later file."
            )
        results = output.each(partial(_read_and_measure, measure, reading), files, jobs)
        return output.report(results, _json_of_many)

    recording = aisid.read(files[0], **reading)
    results = []
    try:
        results.append(measure(recording))
    except aisid.InputError:
        # Spikes can be compared without steps, unless the user has said that there are some.
        if not before or any(value is not None for value in steps.values()):
            raise
    if before:
        with output.attempt():
            results.append(compare_half_width(before, recording, **vm_options))
    return output.report(results, _json_of_one)


def _read_and_measure(
    measure: "Callable[..., aisid.Result]", reading: dict[str, Any], file: Path
) -> "aisid.Result":
    return measure(aisid.read(file, **reading))


def _json_of_many(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    return {"results": [_json_of_one([result]) for result in results]}


def _json_of_one(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    """The results of one recording: its excitability, any change of half-width, or both."""
    document: dict[str, Any] = {"rheobase_pa": None, "steps": []}
    for result in results:
        if result.kind == Kind.EXCITABILITY:
            document |= result.as_dict()
            document["steps"] = _rows_of_steps(result)
            document["uncounted"] = result.rows("uncounted")
        else:
            document[result.kind] = result.as_dict()
    return document


def _rows_of_steps(result: "aisid.Result") -> list[dict[str, Any]]:
    """A row for each step, with the columns that the terminal leaves out. A ramp has none."""
    if "steps" not in result.tables:
        return []
    pairs = zip(result.rows("steps"), result.rows("_steps"), strict=True)
    return [shown | hidden for shown, hidden in pairs]


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    app.command(rich_help_panel="Measure a cell")(excitability)


@aisid.plugin.hookimpl
def aisid_figure(result: "aisid.Result") -> "Figure | None":
    from aisid_excitability import figures

    if result.kind == Kind.EXCITABILITY:
        return figures.steps_figure(result)
    if result.kind == Kind.HALF_WIDTH_CHANGE:
        return figures.change_figure(result)
    return None


@aisid.plugin.hookimpl
def aisid_reanalysis(
    result: "aisid.Result",
    changes: Mapping[str, Any],
    locate: "Callable[[aisid.plugin.Source], Path]",
) -> "Callable[[], Sequence[aisid.Result]] | None":
    if result.kind not in (Kind.EXCITABILITY, Kind.HALF_WIDTH_CHANGE):
        return None
    from aisid_excitability import reanalysis

    return reanalysis.plan(result, changes, locate)


@aisid.plugin.hookimpl
def aisid_methods(result: "aisid.Result") -> str | None:
    if result.kind == Kind.HALF_WIDTH_CHANGE:
        return (
            "Half-widths before and after the manipulation were compared at one amplitude, from "
            "lines fitted over the amplitudes that both recordings shared."
        )
    if result.kind != Kind.EXCITABILITY:
        return None
    if result.findings.get("stimulus") == Waveform.RAMP:
        return (
            f"Rheobase was the current at the first spike on a ramp of "
            f"{result.ramp_pa_per_s.value:.3g} pA/s."
        )
    return _methods_of_steps(result)


def _methods_of_steps(result: "aisid.Result") -> str:
    length_ms = result.settings["stop_ms"] - result.settings["start_ms"]
    which = "subthreshold"
    if (result.tables["steps"]["current_pa"] < 0).any():
        which = "hyperpolarising"
    text = (
        f"Rheobase was the smallest current step of {length_ms:.0f} ms that evoked a spike. Input "
        f"resistance was the slope of Vm against current, in the last fifth of the {which} steps."
    )
    if "sag_mv" in result.measures:  # An archived result may lack these measures.
        text += (
            " The membrane time constant was the median of single exponentials, fitted to those "
            "steps from 10% of the deflection to its extreme. Sag was measured in the step that "
            "came nearest to −100 mV, and spike shape on the first spike at rheobase."
        )
    return text
