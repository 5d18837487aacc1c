"""`aisid excitability`, and the hooks."""

from collections.abc import Sequence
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


@aisid.with_output
def excitability(
    file: Annotated[
        Path,
        typer.Argument(help="A recording with one current step in each sweep.", metavar="FILE"),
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
    *,
    output: aisid.Output,
) -> None:
    """Measure resting potential, input resistance, rheobase and the F-I curve.

    Example: aisid excitability steps.abf --figure steps.png
    """
    from aisid_excitability import compare_half_width, measure_steps

    recording, results = aisid.read(file), []
    steps = {"start_ms": start_ms, "stop_ms": stop_ms, "first_pa": first_pa, "step_pa": step_pa}
    try:
        results.append(measure_steps(recording, vm=vm, vm_scale=vm_scale, **steps))
    except aisid.InputError:
        if not before or any(x is not None for x in steps.values()):  # spikes compare without steps
            raise
    if before:
        with output.attempt():
            results.append(compare_half_width(before, recording, vm=vm, vm_scale=vm_scale))
    output.report(results, _document)


def _document(results: "Sequence[aisid.Result]") -> dict[str, Any]:
    document: dict[str, Any] = {"rheobase_pa": None, "steps": []}
    for result in results:
        if result.kind == "excitability":
            document |= result.as_dict() | {"steps": result.rows("steps")}
        else:
            document[result.kind] = result.as_dict()
    return document


@aisid.hookimpl
def aisid_commands(app: typer.Typer) -> None:
    app.command(rich_help_panel="Cells")(excitability)


@aisid.hookimpl
def aisid_figure(result: "aisid.Result") -> "Figure | None":
    from aisid_excitability import figures

    draw = {"excitability": figures.steps_figure, "half_width_change": figures.change_figure}
    return draw[result.kind](result) if result.kind in draw else None


@aisid.hookimpl
def aisid_methods(result: "aisid.Result") -> str | None:
    if result.kind == "half_width_change":
        return (
            "Half-widths before and after the manipulation were compared at one amplitude, from "
            "lines fitted over the amplitudes that both recordings shared."
        )
    if result.kind != "excitability":
        return None
    length_ms = result.settings["stop_ms"] - result.settings["start_ms"]
    return (
        f"Rheobase was the smallest current step of {length_ms:.0f} ms that evoked a spike. Input "
        "resistance was the slope of Vm in the last fifth of the hyperpolarising steps on current."
    )
