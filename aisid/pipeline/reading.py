"""Find and read recordings, with the readers that are installed."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from aisid.data.recording import Recording
from aisid.data.selection import Numbers
from aisid.errors import InputError
from aisid.files.finding import expanded, is_sheet
from aisid.formats.reading import read_file, recordings_in
from aisid.formats.through_neo import from_neo
from aisid.pipeline.failures import OnError
from aisid.plugin_host import installed

PathName = str | PathLike[str]


def read(
    source: PathName | Any,
    *,
    series: int | str | None = None,
    rate_hz: float | None = None,
    sweeps: Numbers | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
) -> Recording:
    """Read a recording.

    Parameters
    ----------
    source
        A file, or a neo Block, Segment, AnalogSignal or list of AnalogSignals.
    series
        Which series of a PatchMaster or NWB file to read, by number or name.
    rate_hz
        The sampling rate, in Hz, of a .mat or .npy file that states none.
    sweeps
        The sweeps that analyses will use, counted from 0, as a list or as text such as "0-4,7".
    from_s, to_s
        The span that analyses will use, in s on the clock of the file.

    Returns
    -------
    Recording
        Its channels, with voltages in mV and currents in pA.

    Raises
    ------
    InputError
        If the file cannot be read. The message says why, and what to do.

    Examples
    --------
    >>> import aisid
    >>> recording = aisid.read("electrodes/simulated_4.abf")
    >>> len(recording.channels), round(recording.rate_hz)
    (2, 40000)
    """
    if isinstance(source, str | PathLike):
        recording = read_file(Path(source), installed().readers(), series, rate_hz)
    else:
        recording = from_neo(source)
    return recording.select(sweeps=sweeps, from_s=from_s, to_s=to_s)


def optional_path(name: PathName | None) -> Path | None:
    return Path(name) if name else None


def recordings_among(
    paths: PathName | Iterable[PathName], others: Iterable[PathName | None], report: OnError
) -> list[Path]:
    """List the recordings that `paths` stand for, each once.

    The sheet and the reference are left out, since a folder or a wildcard may include them.
    """
    if isinstance(paths, str | PathLike):
        paths = [paths]
    files: dict[Path, Path] = {}
    for path in paths:
        try:
            for file in expanded(Path(path), installed().readers(), recordings_in):
                files.setdefault(file.resolve(), file)
        except InputError as error:
            report(error)
    apart = {Path(other).resolve() for other in others if other}
    kept = [file for where, file in files.items() if where not in apart and not is_sheet(file)]
    if files and not kept:
        report(
            InputError(
                "There is no recording to analyse besides the sheet or the reference. "
                "Give the sites' own files too."
            )
        )
    return kept
