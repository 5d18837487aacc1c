"""From a file to its reader, with any failure turned into a message that names the file."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.files.finding import (
    TEXT_SUFFIXES,
    TIFF_SUFFIXES,
    files_in,
    matches,
    preferring_originals,
)
from aisid.formats.failures import explained

# A reader takes a path. It is also given `series` or `rate_hz`, if it has a parameter of that name
# and the user has chosen a value. It need not catch the errors of its library.
Reader = Callable[..., Recording]

# How the files of a format begin, where all do so alike. The first extension is the usual one.
_SIGNATURES = {
    (".abf",): (b"ABF ", b"ABF2"),
    (".nwb", ".h5"): (b"\x89HDF",),
    (".dat",): (b"DAT1", b"DAT2", b"DATA"),
    (".npy",): (b"\x93NUMPY",),
    (".axgx", ".axgd"): (b"axgx", b"AxGr"),
}
_WITHOUT_SPACING = str.maketrans("", "", "\t\r\n")
_ARRAYS = (".mat", ".npy", ".npz")
_SMALLEST_TEXT = 10_000  # bytes: a text file of fewer holds notes, not a recording
_SAME_RATE = 1e-3  # the share by which a rate that the user typed may be rounded
_NIGHT = timedelta(hours=5)  # a cell that is held past midnight belongs to the day before
_FIRST_YEAR = 1985  # an earlier date is that of a clock that was never set
_OTHER_FORMATS = {
    (".smrx",): "is in Spike2's 64-bit format. In Spike2, export it as .smr or .mat.",
    (".pxp", ".pxt"): "is a packed Igor experiment. In Igor, save each wave as .ibw.",
    (".pul", ".pgf", ".amp"): "is one part of a PatchMaster experiment. Name its .dat file.",
    (".pro",): "is a Clampex protocol, not a recording. Name the .abf file.",
    (*TIFF_SUFFIXES, ".png", ".nd2", ".czi", ".lif", ".da", ".tsm", ".dcimg"): (
        "is an image or a movie, not a recording. Use aisid stain or aisid speed."
    ),
    (".swc", ".traces"): "is a reconstruction, not a recording. Use aisid morph.",
}


def read_file(
    path: Path,
    readers: Mapping[str, Reader],
    series: int | str | None = None,
    rate_hz: float | None = None,
) -> Recording:
    """Read one file; whatever goes wrong becomes an error that names it."""
    try:
        _check_is_a_file(path)
        reader = _reader_for(path, readers)
        recording = reader(path, **_choices_for(reader, path, series=series, rate_hz=rate_hz))
        if recording.source.path != str(path.absolute()):  # the reader has made it from arrays
            recording = replace(recording, source=Source.of(path))
        if rate_hz and abs(recording.rate_hz / rate_hz - 1) > _SAME_RATE:
            note = (
                f"{path.name} states its own rate, {recording.rate_hz:g} Hz, which is used "
                "instead of --rate-hz."
            )
            recording = replace(recording, warnings=(*recording.warnings, note))
        return _with_its_day(recording)
    except InputError:
        raise
    except Exception as error:  # the libraries raise anything at all
        raise InputError(f"{path.name} {explained(error, path)}") from error


def _with_its_day(recording: Recording) -> Recording:
    """Note the day in the recording's source, from where it reaches every result."""
    if recording.started is None or recording.started.year < _FIRST_YEAR:
        return recording
    day = (recording.started - _NIGHT).date().isoformat()
    return replace(recording, source=replace(recording.source, day=day))


def _check_is_a_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name one recording in it.")
    if not path.exists():
        if n_matches := len(matches(path)):
            raise InputError(f"{path} matches {n_matches} files. Name one.")
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    if path.stat().st_size == 0:
        raise InputError(f"{path.name} is empty (0 bytes). Record or copy it again.")


def _reader_for(path: Path, readers: Mapping[str, Reader]) -> Reader:
    suffix = path.suffix.lower()
    fitting = _suffixes_by_content(path)
    if fitting and suffix not in fitting and suffix != ".mat":  # MATLAB may save as HDF5
        raise InputError(
            f"{path.name} looks like a {' or '.join(fitting)} file inside. Give it that extension."
        )
    if suffix == ".dat" and _is_text(path):
        raise InputError(
            f"{path.name} holds text, and is not a PatchMaster file. Change its extension to .txt."
        )
    if suffix in readers:
        return readers[suffix]
    for suffixes, advice in _OTHER_FORMATS.items():
        if suffix in suffixes:
            raise InputError(f"{path.name} {advice}")
    raise InputError(
        f"{path.name} is not in a format that aisid reads ({', '.join(readers)}). Export it as one "
        "of them, such as text with a time column."
    )


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(1024)
    return b"\n" in start and start.decode("latin-1").translate(_WITHOUT_SPACING).isprintable()


def _choices_for(
    reader: Reader, path: Path, *, series: int | str | None, rate_hz: float | None
) -> dict[str, object]:
    """Those of the user's choices that this reader has a parameter for."""
    parameters = inspect.signature(reader).parameters
    choices: dict[str, object] = {}
    if series is not None:
        if "series" not in parameters:
            raise InputError(f"{path.name} is in a format that has no series. Leave --series out.")
        choices["series"] = series
    if rate_hz is not None and "rate_hz" in parameters:
        choices["rate_hz"] = rate_hz
    return choices


def _suffixes_by_content(path: Path) -> tuple[str, ...]:
    """The extensions that fit the file's first bytes, or none if those do not tell."""
    with path.open("rb") as file:
        start = file.read(64)
    if start.isascii() and b"\0" not in start:  # it is text, whose heading may begin with DATA
        return ()
    for suffixes, signatures in _SIGNATURES.items():
        if start.startswith(signatures):
            return suffixes
    return ()


def recordings_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """List the recordings in a folder, leaving out the notes, exports and results beside them.

    The files of acquisition programs come first. Text counts only without them, and bare arrays
    only without either.
    """
    files = [file for file in files_in(folder, suffixes) if _could_be_recording(file)]
    arrays = [file for file in files if file.suffix.lower() in _ARRAYS]
    others = preferring_originals([file for file in files if file.suffix.lower() not in _ARRAYS])
    if arrays and all(map(_holds_notes, others)):
        return arrays
    return others


def _holds_notes(file: Path) -> bool:
    try:
        return file.suffix.lower() in TEXT_SUFFIXES and file.stat().st_size < _SMALLEST_TEXT
    except OSError:
        return False


def _could_be_recording(file: Path) -> bool:
    """Look into the files whose extension many programs use."""
    from aisid.formats.wavesurfer import is_wavesurfer

    try:
        if file.suffix.lower() == ".dat":
            return _suffixes_by_content(file) == (".dat",)
        return file.suffix.lower() != ".h5" or is_wavesurfer(file)
    except OSError:
        return False
