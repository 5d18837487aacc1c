"""From the folders and wildcards that the user typed to the files that they stand for."""

from __future__ import annotations

import glob
import re
from collections.abc import Callable, Collection
from os import PathLike
from pathlib import Path

from aisid.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")  # notes and the sheet of sites have these too
TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf2", ".tf8", ".lsm")
SERIES_SUFFIXES = (".dat", ".nwb")  # the formats in which one file may hold several recordings


def find_files(path: str | PathLike[str], suffixes: Collection[str]) -> list[Path]:
    """List the files that a folder, a wildcard or a file's name stands for.

    In a folder, hidden files and the sheet of sites are left out. So are text files, if it also
    holds files of the other suffixes, and an .atf file that has the name of one of those.

    Parameters
    ----------
    path
        A folder, a pattern such as "cell*/*.swc", or one file.
    suffixes
        The extensions to take from a folder, in lower case and with their dot.

    Returns
    -------
    list of pathlib.Path
        The files, with site2 before site10. A path that is no folder and matches nothing is
        returned as it is, whether or not it exists.

    Raises
    ------
    InputError
        If a folder holds no file with one of the suffixes.

    Examples
    --------
    >>> from aisid.plugin import find_files
    >>> [file.name for file in find_files("study", [".swc"])[:2]]
    ['simulated_01.swc', 'simulated_02.swc']
    """
    return expanded(Path(path), suffixes, _originals_in)


def _originals_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    return preferring_originals(files_in(folder, suffixes))


def expanded(
    path: Path, suffixes: Collection[str], in_folder: Callable[[Path, Collection[str]], list[Path]]
) -> list[Path]:
    """Do as `find_files` does, with `in_folder` to choose among the files of a folder."""
    if path.is_dir():
        if found := in_folder(path, suffixes):
            return found
        raise InputError(f"{path} holds no file to read ({', '.join(suffixes)}). Check the folder.")
    if path.exists():
        return [path]
    files = []
    for match in matches(path):
        files += expanded(match, suffixes, in_folder)
    return files or [path]


def matches(pattern: Path) -> list[Path]:
    """Expand a wildcard pattern, as Windows shells do not. The extension may be in any case.

    Brackets are first taken as part of a name, and as a wildcard only if that finds nothing.
    """
    if not re.search(r"[*?\[]", str(pattern)):
        return []
    stem = str(pattern).removesuffix(pattern.suffix)
    suffix = _in_any_case(pattern.suffix)
    found = glob.glob(stem.replace("[", "[[]") + suffix) or glob.glob(stem + suffix)  # noqa: PTH207
    return sorted(map(Path, found), key=_as_people_count)


def _in_any_case(suffix: str) -> str:
    """Turn .abf into the pattern .[aA][bB][fF]."""
    return re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", suffix.lower())


def is_sheet(file: Path) -> bool:
    """Whether this is the sheet of sites."""
    return file.stem.lower() == "sites"


def files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """List the files in a folder that have one of `suffixes`, apart from the sheet of sites."""
    entries = sorted(folder.iterdir(), key=_as_people_count)
    return [file for file in entries if file.suffix.lower() in suffixes and _is_input(file)]


def _is_input(file: Path) -> bool:
    is_left_behind = file.name.startswith((".", "~$"))  # by macOS or Excel
    return not (is_left_behind or is_sheet(file) or file.is_dir())


def preferring_originals(files: list[Path]) -> list[Path]:
    """Leave out text beside the files of an acquisition program: it holds notes or copies."""
    acquired = [file for file in files if file.suffix.lower() not in TEXT_SUFFIXES]
    if not acquired:
        return files
    originals = {file.stem for file in acquired if not _is_atf(file)}
    return [file for file in acquired if not (_is_atf(file) and file.stem in originals)]


def _is_atf(file: Path) -> bool:
    return file.suffix.lower() == ".atf"


def _as_people_count(path: Path) -> list[str | int]:
    """Sort site2 before site10."""
    parts: list[str | int] = [*re.split(r"(\d+)", str(path).casefold())]
    parts[1::2] = map(int, parts[1::2])  # every other part is a run of digits
    return parts
