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
    file: Annotated[Path, typer.Argument(help="A family of current steps.", metavar="FILE")],
    before: Annotated[
        Path | None,
        typer.Option(help="Compare half-width with this earlier recording.", metavar="FILE"),
    ] = None,
    vm: Annotated[str | None, typer.Option(help="The Vm channel.", metavar="CH")] = None,
    vm_scale: Annotated[
        float | None, typer.Option(help="mV per stored unit.", metavar="MV")
    ] = None,
    start_ms: Annotated[float | None, _step("When the step starts.")] = None,
    stop_ms: Annotated[float | None, _step("When it stops.")] = None,
    first_pa: Annotated[float | None, _step("The first sweep's current.")] = None,
    step_pa: Annotated[float | None, _step("The increase from sweep to sweep.")] = None,
    *,
    output: aisid.Output,
) -> None:
    """Measure resting potential, input resistance, rheobase and the F-I curve.

    Example: aisid excitability steps.abf --figure steps.png
    """
    from aisid_excitability import firing, steps

    given = [x for x in (start_ms, stop_ms, first_pa, step_pa) if x is not None]
    if len(given) not in (0, 4):
        raise typer.BadParameter("--start-ms, --stop-ms, --first-pa and --step-pa go together.")

    def spikes_of(path: Path) -> tuple[aisid.Recording, aisid.Spikes]:
        recording = aisid.read(path)
        spikes = aisid.find_spikes(recording, vm=vm, vm_scale=vm_scale)
        if spikes.vm.unit != "mV":
            raise aisid.InputError(f"{path.name}: {spikes.vm.name} is not in mV. Give --vm-scale.")
        return recording, spikes

    recording, spikes = spikes_of(file)
    results = []
    try:
        found = steps.from_flags(recording, *given) if given else steps.find_steps(recording)
        results.append(firing.excitability(recording, spikes, found))
    except aisid.InputError:
        if given or not before:  # spikes can be compared without steps
            raise
    if before:
        with output.attempt():
            shapes = aisid.spike_shape(*spikes_of(before)), aisid.spike_shape(recording, spikes)
            results.append(firing.half_width_change(*shapes))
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
