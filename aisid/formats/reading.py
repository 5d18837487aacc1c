"""From a file to its reader, with any failure turned into a message that names the file."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.files.finding import TEXT_SUFFIXES, files_in, matches, preferring_originals

Reader = Callable[..., Recording]

_HDF5 = b"\x89HDF"
# How the files of a format begin, where all do so alike. The first extension is the usual one.
_SIGNATURES = {
    (".abf",): (b"ABF ", b"ABF2"),
    (".nwb", ".h5"): (_HDF5,),
    (".dat",): (b"DAT1", b"DAT2", b"DATA"),
    (".npy",): (b"\x93NUMPY",),
    (".axgx", ".axgd"): (b"axgx", b"AxGr"),
}
_ARRAYS = (".mat", ".npy", ".npz")
_SMALLEST_TEXT = 10_000  # bytes: a text file of fewer holds notes, not a recording
_EXTRA = ("igor2", "myokit", "pynwb")  # the libraries of the extra "formats"
_OTHER_FORMATS = {
    (".smrx",): "is in Spike2's 64-bit format. In Spike2, export it as .smr or .mat.",
    (".pxp", ".pxt"): "is a packed Igor experiment. In Igor, save each wave as .ibw.",
    (".pul", ".pgf", ".amp"): "is one part of a PatchMaster experiment. Name its .dat file.",
    (".pro",): "is a Clampex protocol, not a recording. Name the .abf file.",
    (".tif", ".tiff", ".png", ".nd2", ".czi", ".lif", ".da", ".tsm", ".dcimg"): (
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
        reader = _reader(path, readers)
        known = inspect.signature(reader).parameters
        if series is not None and "series" not in known:
            raise InputError(f"{path.name} is in a format that has no series. Leave --series out.")
        choices = {"series": series, "rate_hz": rate_hz}
        recording = reader(
            path, **{k: v for k, v in choices.items() if k in known and v is not None}
        )
        if recording.source.path != str(path.absolute()):  # as one made from arrays
            recording = replace(recording, source=Source.of(path))
        if rate_hz and abs(recording.rate_hz / rate_hz - 1) > 1e-3:
            note = f"{path.name} states its own rate, {recording.rate_hz:g} Hz, which is used."
            recording = replace(recording, warnings=(*recording.warnings, note))
        return recording
    except InputError:
        raise
    except Exception as error:  # the libraries raise anything at all
        raise InputError(f"{path.name} {_explained(error, path)}") from error


def _reader(path: Path, readers: Mapping[str, Reader]) -> Reader:
    suffix = path.suffix.lower()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name one recording in it.")
    if not path.exists():
        if n := len(matches(path)):
            raise InputError(f"{path} matches {n} files. Name one.")
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    if path.stat().st_size == 0:
        raise InputError(f"{path.name} is empty (0 bytes). Record or copy it again.")
    if (fitting := _suffixes_by_content(path)) and suffix not in fitting and suffix != ".mat":
        raise InputError(
            f"{path.name} begins as a {' or '.join(fitting)} file does. Give it that extension."
        )
    if suffix in readers:
        return readers[suffix]
    advice = (
        f"is not in a format that aisid reads ({', '.join(readers)}). Export it as one of them, "
        "such as text with a time column."
    )
    advice = next((own for known, own in _OTHER_FORMATS.items() if suffix in known), advice)
    raise InputError(f"{path.name} {advice}")


def _suffixes_by_content(path: Path) -> tuple[str, ...]:
    with path.open("rb") as file:
        start = file.read(64)
    binary = b"\0" in start or not start.isascii()  # a heading may well begin with DATA
    return next((k for k, own in _SIGNATURES.items() if binary and start.startswith(own)), ())


def _explained(error: Exception, path: Path) -> str:
    """Say what a library's error means for the user, without calling a sound file damaged."""
    if isinstance(error, PermissionError):
        return "cannot be opened: permission denied. Close the program that holds it."
    if isinstance(error, MemoryError):
        return "does not fit in this computer's memory. Save it in parts."
    if isinstance(error, ImportError):
        library = (error.name or "a library").partition(".")[0]
        package = '".[formats]" in aisid\'s folder' if library in _EXTRA else library
        return f"needs {library}, which is not installed. Run pip install {package}."
    if isinstance(error, NotImplementedError):
        return (
            f"is in a version or layout of its format that aisid does not read ({error}). Export "
            "it from the program that made it, as .mat, .ibw or text."
        )
    if "truncated file" in str(error):  # HDF5 has compared its size with its header
        return "is truncated. Copy it again from the acquisition computer."
    return (
        f"could not be read as a {path.suffix} file ({error}). If it opens in the program that "
        "made it, export it in another format; if not, copy it again."
    )


def recordings_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """List the recordings in a folder, leaving out the notes, exports and results beside them.

    The files of acquisition programs come first. Text counts only without them, and bare arrays
    only without either.
    """
    files = [file for file in files_in(folder, suffixes) if _could_be_recording(file)]
    others = preferring_originals([file for file in files if file.suffix.lower() not in _ARRAYS])
    arrays = [file for file in files if file.suffix.lower() in _ARRAYS]
    with suppress(OSError):
        if arrays and all(
            f.suffix.lower() in TEXT_SUFFIXES and f.stat().st_size < _SMALLEST_TEXT for f in others
        ):
            return arrays
    return others


def _could_be_recording(file: Path) -> bool:
    """Look into the files whose extension many programs use."""
    from aisid.formats.wavesurfer import is_wavesurfer

    try:
        if file.suffix.lower() == ".dat":
            return _suffixes_by_content(file) == (".dat",)
        return file.suffix.lower() != ".h5" or is_wavesurfer(file)
    except OSError:
        return False
