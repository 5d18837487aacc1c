"""Commands that follow an experiment: watch, and the demo."""

import logging
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aisid.cli import flags
from aisid.cli.destination import Destination, saved_note
from aisid.cli.output import Output, destination_of, print_json, with_output
from aisid.cli.recordings import SheetFile, configured, report_sites
from aisid.errors import InputError, UsageError
from aisid.options import Options
from aisid.plugin_host import installed

if TYPE_CHECKING:
    from aisid.watch.experiment import Experiment, Update

log = logging.getLogger("aisid")


@with_output
@flags.with_flags("given", flags.analysis_flags)
def watch(
    folder: Annotated[
        Path | None,
        typer.Argument(
            help="The folder that the recordings are saved in.", metavar="DIR", show_default=False
        ),
    ] = None,
    sheet: SheetFile = None,
    animal: Annotated[
        str | None,
        flags.option(
            "The name of today's animal. It is written into the sheet, as a tag.", metavar="ID"
        ),
    ] = None,
    group: Annotated[
        str | None,
        flags.option(
            "The group of today's animal, such as its genotype or treatment.", metavar="NAME"
        ),
    ] = None,
    *,
    given: dict[str, Any],
    output: Output,
) -> None:
    """Watch a folder while you record, and give each new file's verdict at once.

    Keep it open beside Clampex, and press ? to see its keys. If you name no folder, it watches the
    one that aisid.toml names, or else the current folder.

    Example: aisid watch D:/data/today
    """
    named_folders = [folder] if folder else []
    config = configured(named_folders, output)
    folder = folder or config.folder or Path()
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder. Name the one that the recordings are saved in."
        )
    options = Options(**config.options | given)
    if options.many_lfps:
        raise UsageError(
            "aisid watch cannot take a range of --lfp channels, or all. Repeat --lfp for each "
            "channel, or use aisid identify for an electrode array."
        )
    described = {"animal": animal, "group": group}
    of_the_day = {column: value.strip() for column, value in described.items() if value}
    _follow(folder, output, sheet=sheet, options=options, over=lambda: False, of_the_day=of_the_day)


def _follow(
    folder: Path,
    output: Output,
    *,
    sheet: Path | None,
    options: Options,
    over: Callable[[], bool],
    of_the_day: dict[str, str],
) -> None:
    """Watch a folder until the user stops. Without a screen, `over` may end the watch too."""
    from aisid.watch import day, loop
    from aisid.watch.actions import new_cell
    from aisid.watch.experiment import Experiment

    destination = destination_of(output)
    archive = destination.archive if destination.saving else None
    experiment = Experiment(folder, options, sheet=sheet, archive=archive, tags=output.tags)
    if output.cell and output.cell != experiment.open_cell():
        new_cell(experiment, output.cell)
    for column, value in of_the_day.items():
        day.give_by_flag(experiment, column, value)
    if _has_terminal() and not output.json:
        loop.run_screen(experiment)
    else:
        log.info("Watching %s. Ctrl-C stops.", folder)
        emit = _print_document if output.json else loop.print_lines
        loop.run_lines(experiment, emit, over)
    _report_saving(experiment, destination)
    destination.draw(experiment.results)


def _has_terminal() -> bool:
    return bool(sys.stdout.isatty() and sys.stdin and sys.stdin.isatty())


def _print_document(update: "Update") -> None:
    from aisid.report.json_output import identification

    about = {"file": update.file.name, "provisional": update.provisional}
    print_json(identification(update.results) | about)


def _report_saving(experiment: "Experiment", destination: Destination) -> None:
    """Say where the results are, and fail if the sheet or the archive could not be written."""
    if experiment.live_sheet.unwritten:
        path = experiment.live_sheet.sheet.path
        destination.fail(
            InputError(
                f"Your last changes could NOT be written to {path}. Enter them there by hand."
            )
        )
    archiver = experiment.archiver
    if archiver and archiver.error:
        destination.fail(InputError(archiver.error))
    elif archiver and archiver.has_saved:
        log.info("%s", saved_note(archiver.archive, archiver.obstacle))


@with_output
def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(
            help="A new folder to write the simulated files into.",
            metavar="DIR",
            show_default=False,
        ),
    ] = None,
    live: Annotated[
        bool,
        flags.option(
            "Replay a simulated day at the rig, and follow it as aisid watch does.", "--live"
        ),
    ] = False,
    seconds: Annotated[
        float,
        typer.Option(
            help="How many seconds each file takes in the replay of --live.", min=0, metavar="S"
        ),
    ] = 4.0,
    *,
    output: Output,
) -> None:
    """Try aisid on a simulated cell.

    By itself, this finds the AIS of that cell, and saves nothing unless you give --archive. If you
    name a folder, it writes simulated files there instead, and lists commands to try on them.

    Example: aisid demo --live
    """
    recordings = _demo_recordings()
    destination = destination_of(output)
    if destination.chosen_archive is None:  # Simulated data stays out of a lab's archive.
        destination.saving = False
    log.info("These recordings are simulated.")
    if folder and folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} is not empty. Name a new folder for the simulated files.")
    if live:
        _follow_replay(recordings, output, folder=folder, seconds=seconds)
    elif folder:
        _lay_out(recordings, folder)
    else:
        report_sites([recordings], output)


def _demo_recordings() -> Path:
    """The simulated recordings lie in the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    places = (package / "recordings", package.parent / "recordings")
    return next(place for place in places if place.is_dir())


def _follow_replay(
    recordings: Path, output: Output, *, folder: Path | None, seconds: float
) -> None:
    """Play the recordings into the folder, or into a temporary one, and watch it meanwhile."""
    with tempfile.TemporaryDirectory(prefix="aisid-demo-", ignore_cleanup_errors=True) as scratch:
        folder = folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        rig = threading.Thread(target=_replay, args=(recordings, folder, seconds), daemon=True)
        rig.start()
        _follow(
            folder,
            output,
            sheet=None,
            options=Options(),
            over=lambda: not rig.is_alive(),
            of_the_day={},
        )


def _lay_out(recordings: Path, folder: Path) -> None:
    """Copy the recordings, let the plugins add their files, and say what to run."""
    shutil.copytree(recordings, folder / "electrodes", copy_function=shutil.copyfile)
    commands = ["aisid identify electrodes"]
    for more in installed().each("aisid_demo", list[str], folder=folder):
        commands += more
    commands.append("aisid report -o report.html")
    print(f"Simulated files are in {folder}. In that folder, try:", *commands, sep="\n    ")


def _replay(recordings: Path, folder: Path, seconds: float) -> None:
    from aisid.watch.replay import replay

    try:
        replay(recordings, folder, seconds)
    except OSError as error:
        log.error("The replay stopped: %s.", error)
    time.sleep(1)  # The last file needs time to settle.
