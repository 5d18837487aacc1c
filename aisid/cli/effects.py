"""The commands that look into a recording over time: effect and view."""

import logging
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import aisid
from aisid.cli import flags
from aisid.cli.output import Output, destination_of, with_output
from aisid.cli.recordings import OneFile, SheetFile, configured
from aisid.errors import InputError, blaming
from aisid.options import Options

if TYPE_CHECKING:
    from aisid.data.result import Result

log = logging.getLogger("aisid")


@with_output
@flags.with_flags("given", flags.averaging_flags)
def effect(
    paths: Annotated[
        list[Path],
        typer.Argument(
            help="Recordings of one site under several conditions, or folders that hold them.",
            metavar="PATH...",
            show_default=False,
        ),
    ],
    condition: Annotated[
        list[str] | None,
        flags.option(
            "A condition and its span in seconds, as in drug=300:600. Give one for each "
            "condition, with the baseline first. By default the conditions come from the sheet, "
            "or from the tags in the file.",
            metavar="NAME=FROM:TO",
        ),
    ] = None,
    settle_s: Annotated[
        float,
        flags.option(
            "Leave out this many seconds after each change of condition, while the drug arrives.",
            metavar="S",
        ),
    ] = 0.0,
    sheet: SheetFile = None,
    *,
    given: dict[str, Any],
    output: Output,
) -> None:
    """Measure how a drug changes the LFP and the spike at one site.

    Each condition is compared with the baseline. The interval of each change allows for the drift
    that the baseline shows.

    Example: aisid effect cell3/0007.abf --settle-s 60 --figure effect.png
    """
    from aisid.report.json_output import effects

    destination = destination_of(output)
    options = configured(paths, output).options | given
    results: list[aisid.Result] = []
    with output.attempt(), output.progress("Experiments") as show:
        options |= {"on_error": destination.fail, "on_progress": show, "sheet": sheet}
        results = aisid.effect(
            paths, conditions=condition or (), settle_s=settle_s, cell=output.cell, **options
        )
    if destination.saving:
        with suppress(InputError):  # a fault in the archive is reported when the results are saved
            _warn_of_shared_names(results, output)
    output.report(results, effects)


def _warn_of_shared_names(results: "list[Result]", output: Output) -> None:
    """Warn where the archive has an effect from other files under the name of the same cell."""
    from aisid.data.belonging import Mention, of_the_same_cell
    from aisid.data.findings import Kind
    from aisid.report.wording import of_kind

    for new in of_kind(Kind.EFFECT, results):
        files = {source.sha256 for source in new.inputs}
        namesakes = output.archived(new.cell, Path(new.inputs[0].path))
        for old in of_kind(Kind.EFFECT, of_the_same_cell(Mention.of(new), namesakes)):
            if files.isdisjoint(source.sha256 for source in old.inputs):
                log.warning(
                    "%s and %s are both archived as the cell %s, so statistics will average them. "
                    "If they are two cells, give each its --cell.",
                    new.label,
                    old.label,
                    new.cell,
                )


@partial(with_output, archive=False)
@flags.with_flags("given", flags.averaging_flags)
def view(file: OneFile, *, given: dict[str, Any], output: Output) -> None:
    """Plot the raw Vm and LFP of a file, and mark which spikes aisid would use.

    Example: aisid view cell3/0004.abf --from-s 10 --to-s 12 --figure raw.png
    """
    from aisid.pipeline.viewing import overview

    with blaming(file.name):
        result = overview(file, Options(**configured([file], output).options | given))
    tables = {"spikes": result.rows("spikes"), "file_tags": result.rows("tags")}
    output.report([result], lambda _: result.as_dict() | tables)
