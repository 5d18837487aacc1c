"""Find and read recordings, with the readers that are installed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from aisid.data.recording import Recording
from aisid.data.selection import Numbers
from aisid.errors import InputError
from aisid.files.finding import expanded, is_sheet
from aisid.formats.reading import read_file, recordings_in
from aisid.formats.through_neo import from_neo
from aisid.plugin_host import installed

PathName = str | PathLike[str]
OnError = Callable[[InputError], None]


def read(
    source: PathName | Any,
    *,
    series: int | str | None = None,
    rate_hz: float | None = None,
    sweeps: Numbers | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
) -> Recording:
    """Read a file, or convert a neo Block, Segment, AnalogSignal or list of AnalogSignals.

    `series` chooses among those of a PatchMaster or NWB file, by number or name. `rate_hz` is the
    sampling rate of a .mat or .npy file that states none. The rest goes to `Recording.select`.
    """
    if isinstance(source, str | PathLike):
        recording = read_file(Path(source), installed().readers(), series, rate_hz)
    else:
        recording = from_neo(source)
    return recording.select(sweeps=sweeps, from_s=from_s, to_s=to_s)


def raising(error: InputError) -> None:
    raise error


def recordings_among(
    paths: PathName | Iterable[PathName], others: Iterable[PathName | None], report: OnError
) -> list[Path]:
    """List the recordings that `paths` stand for, each once.

    The sheet and the reference are left out, since a folder or a wildcard may include them.
    """
    files: dict[Path, Path] = {}
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        try:
            for file in expanded(Path(path), installed().readers(), recordings_in):
                files.setdefault(file.resolve(), file)
        except InputError as error:
            report(error)
    apart = {Path(other).resolve() for other in others if other}
    kept = [f for where, f in files.items() if where not in apart and not is_sheet(f)]
    if files and not kept:
        report(InputError("There is no recording to analyse besides the sheet or the reference."))
    return kept
