"""The commands that look into a recording over time: effect and view."""

import logging
from collections.abc import Iterator
from contextlib import suppress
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
            "A condition and its span in seconds, as in drug=300:600. Repeat it, with the baseline "
            "first. Without it, the sheet or the file's tags give the conditions.",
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
    """Measure how a drug changes the sink and the spike, allowing for drift.

    Example: aisid effect cell3/0007.abf --settle-s 60 --figure effect.png
    """
    from aisid.report.json_output import effects

    options, results = configured(paths, output).options | given, []
    with output.attempt(), output.progress("Experiments") as show:
        options |= {"on_error": destination_of(output).fail, "on_progress": show, "sheet": sheet}
        results = aisid.effect(
            paths, conditions=condition or (), settle_s=settle_s, cell=output.cell, **options
        )
    with suppress(InputError):  # a fault in the archive is reported when the results are saved
        for warning in _sharing_a_name(results, output) if destination_of(output).saving else ():
            log.warning("%s", warning)
    output.report(results, effects)


def _sharing_a_name(results: "list[Result]", output: Output) -> Iterator[str]:
    for new in (result for result in results if result.kind == "effect"):
        files = {source.sha256 for source in new.inputs}
        for old in (result for result in output.archived(new.cell) if result.kind == "effect"):
            if not files & {source.sha256 for source in old.inputs}:
                yield (
                    f"{new.label} and {old.label} are both archived as the cell {new.cell}, so "
                    "statistics will average them. If they are two cells, give each its --cell."
                )


@flags.with_flags("given", flags.averaging_flags)
def _view(file: OneFile, *, given: dict[str, Any], output: Output) -> None:
    """Show the raw Vm and LFP, with the tags and the spikes that are kept and dropped.

    Example: aisid view cell3/0004.abf --from-s 10 --to-s 12 --figure raw.png
    """
    from aisid.pipeline.viewing import overview

    with blaming(file.name):
        result = overview(file, Options(**configured([file], output).options | given))
    tables = {name: result.rows(name) for name in ("spikes", "tags")}
    output.report(
        [result],
        lambda _: result.as_dict() | {"spikes": tables["spikes"], "file_tags": tables["tags"]},
    )


_view.__name__ = "view"
view = with_output(_view, archive=False)
