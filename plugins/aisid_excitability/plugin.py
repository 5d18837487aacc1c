"""`aisid excitability`, and the hooks."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import aisid

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _step(help: str) -> Any:
    return typer.Option(
        help=help, rich_help_panel="Steps, where the file does not say", metavar="X"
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
        ),
    ] = None,
    vm: Annotated[
        str | None, typer.Option(help="The Vm channel, by number or name.", metavar="CH")
    ] = None,
    vm_scale: Annotated[
        float | None,
        typer.Option(
            help="The mV that one stored unit of Vm stands for, if the file's own unit is wrong.",
            metavar="MV",
        ),
    ] = None,
    bridge_mohm: Annotated[
        str | None,
        typer.Option(
            help="The resistance that the bridge left unbalanced, to correct Vm by. With auto (the "
            "default) it is measured, and corrected if it fails its check; always corrects any; "
            "off, none.",
            metavar="MOHM",
        ),
    ] = None,
    junction_mv: Annotated[
        float | None,
        typer.Option(
            help="The liquid junction potential, which is subtracted from Vm.", metavar="MV"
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

    Example: aisid excitability steps.abf --figure steps.png
    """
    from aisid_excitability import compare_half_width, measure_steps

    steps: dict[str, Any] = {
        "start_ms": start_ms,
        "stop_ms": stop_ms,
        "first_pa": first_pa,
        "step_pa": step_pa,
    }
    of_vm = output.settings(paths, bridge_mohm=bridge_mohm, junction_mv=junction_mv)
    of_vm |= {"vm": vm, "vm_scale": vm_scale}
    measure: Callable[..., aisid.Result] = partial(measure_steps, **of_vm, **steps)
    files = output.recordings(paths)
    if files != paths or len(files) != 1:
        if before:
            raise aisid.UsageError("--before compares two recordings. Name one file beside it.")
        results = output.each(partial(_measured, measure, reading), files, jobs)
        return output.report(results, lambda each: {"results": [_document([r]) for r in each]})
    recording, results = aisid.read(files[0], **reading), []
    try:
        results.append(measure(recording))
    except aisid.InputError:
        if not before or any(x is not None for x in steps.values()):  # spikes compare without steps
            raise
    if before:
        with output.attempt():
            results.append(compare_half_width(before, recording, **of_vm))
    return output.report(results, _document)


def _measured(
    measure: "Callable[..., aisid.Result]", reading: dict[str, Any], file: Path
) -> "aisid.Result":
    return measure(aisid.read(file, **reading))


def _document(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    document: dict[str, Any] = {"rheobase_pa": None, "steps": []}
    for result in results:
        if result.kind == "excitability":
            tables = [result.rows(name) for name in ("steps", "_steps") if name in result.tables]
            document |= result.as_dict() | {"steps": [a | b for a, b in zip(*tables, strict=True)]}
            document["uncounted"] = result.rows("uncounted")
        else:
            document[result.kind] = result.as_dict()
    return document


@aisid.plugin.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    app.command(rich_help_panel="Cells")(excitability)


@aisid.plugin.hookimpl
def aisid_figure(result: "aisid.Result") -> "Figure | None":
    from aisid_excitability import figures

    draw = {"excitability": figures.steps_figure, "half_width_change": figures.change_figure}
    return draw[result.kind](result) if result.kind in draw else None


@aisid.plugin.hookimpl
def aisid_methods(result: "aisid.Result") -> str | None:
    if result.kind == "half_width_change":
        return (
            "Half-widths before and after the manipulation were compared at one amplitude, from "
            "lines fitted over the amplitudes that both recordings shared."
        )
    if result.kind != "excitability":
        return None
    if result.findings.get("stimulus") == "ramp":
        return (
            f"Rheobase was the current at the first spike on a ramp of "
            f"{result.ramp_pa_per_s.value:.3g} pA/s."
        )
    length_ms = result.settings["stop_ms"] - result.settings["start_ms"]
    which = (
        "hyperpolarising" if (result.tables["steps"]["current_pa"] < 0).any() else "subthreshold"
    )
    newer = (
        " The membrane time constant was the median of single exponentials, fitted to those steps "
        "from 10% of the deflection to its extreme. Sag was measured in the step that came nearest "
        "to −100 mV, and spike shape on the first spike at rheobase."
    )
    return (
        f"Rheobase was the smallest current step of {length_ms:.0f} ms that evoked a spike. Input "
        f"resistance was the slope of Vm in the last fifth of the {which} steps on current."
    ) + newer * ("sag_mv" in result.measures)
