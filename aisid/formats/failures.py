"""What the error of a reader or its library means for the user."""

from __future__ import annotations

import sys
import traceback
from importlib.util import find_spec
from pathlib import Path

_EXTRA = ("igor2", "myokit", "pynwb")  # the libraries of the extra "formats"


def explained(error: Exception, path: Path) -> str:
    """Finish a sentence that begins with the file's name, without calling a sound file damaged."""
    if isinstance(error, PermissionError):
        return "cannot be opened: permission denied. Close the program that holds it."
    if isinstance(error, MemoryError):
        return "does not fit in this computer's memory. Save it as several shorter files."
    if library := _library_being_imported(error):
        return _broken_library(library, error)
    if isinstance(error, ImportError):
        return _failed_import(error)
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


def _library_being_imported(error: Exception) -> str | None:
    """The library whose import was under way when the error arose, if any.

    Such a library is installed. It may raise any error, as when it was built for another numpy.
    """
    for frame, _ in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if frame.f_code.co_name == "<module>" and not package.startswith("aisid"):
            return package
    return None


def _failed_import(error: ImportError) -> str:
    """Tell a library that is missing from one that lacks a module or a name."""
    library = (error.name or "").partition(".")[0]
    if not library:
        return _broken_library("a library", error)
    if not isinstance(error, ModuleNotFoundError) or _is_installed(library):
        return _broken_library(library, error)
    package = '".[formats]" in aisid\'s folder' if library in _EXTRA else library
    return f"needs {library}, which is not installed. Run pip install {package}."


def _is_installed(library: str) -> bool:
    return bool(sys.modules.get(library) or find_spec(library))


def _broken_library(library: str, error: Exception) -> str:
    return (
        f"needs {library}, which fails to import ({type(error).__name__}: {error}). Reinstall or "
        "upgrade it."
    )
