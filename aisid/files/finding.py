"""From the folders and wildcards that the user typed to the files that they stand for."""

from __future__ import annotations

import glob
import re
from collections.abc import Callable, Collection
from os import PathLike
from pathlib import Path

from aisid.errors import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")  # notes and the sheet of sites have these too
SERIES_SUFFIXES = (".dat", ".nwb")  # the formats in which one file may hold several recordings


def find_files(path: str | PathLike[str], suffixes: Collection[str]) -> list[Path]:
    """The files with these suffixes in a folder, the matches of a wildcard, or else the path."""
    return expanded(Path(path), suffixes, lambda *where: preferring_originals(files_in(*where)))


def expanded(
    path: Path, suffixes: Collection[str], in_folder: Callable[[Path, Collection[str]], list[Path]]
) -> list[Path]:
    """Do as `find_files` does, with `in_folder` to choose among the files of a folder."""
    if path.is_dir():
        if found := in_folder(path, suffixes):
            return found
        raise InputError(f"{path} holds no file to read ({', '.join(suffixes)}). Check the folder.")
    if not path.exists() and (found := matches(path)):
        return [file for match in found for file in expanded(match, suffixes, in_folder)]
    return [path]


def matches(pattern: Path) -> list[Path]:
    """Expand a wildcard pattern, as Windows shells do not. The extension may be in any case.

    Brackets are first taken as part of a name, and as a wildcard only if that finds nothing.
    """
    stem, suffix = str(pattern).removesuffix(pattern.suffix), pattern.suffix
    any_case = re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", suffix.lower())
    wild = re.search(r"[*?\[]", str(pattern))
    spellings = (stem.replace("[", "[[]") + any_case, stem + any_case) if wild else ()
    found = next(filter(None, map(glob.glob, spellings)), [])
    return sorted(map(Path, found), key=_as_people_count)


def is_sheet(file: Path) -> bool:
    return file.stem.lower() == "sites"


def files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """List the files in a folder that have one of `suffixes`, apart from the sheet of sites."""
    return [
        file
        for file in sorted(folder.iterdir(), key=_as_people_count)
        if file.suffix.lower() in suffixes
        and not file.name.startswith((".", "~$"))  # what macOS and Excel leave behind
        and not is_sheet(file)
        and not file.is_dir()
    ]


def preferring_originals(files: list[Path]) -> list[Path]:
    """Leave out text beside the files of an acquisition program: it holds notes or copies."""
    acquired = [file for file in files if file.suffix.lower() not in TEXT_SUFFIXES]
    originals = {file.stem for file in acquired if file.suffix.lower() != ".atf"}
    return [f for f in acquired if f.suffix.lower() != ".atf" or f.stem not in originals] or files


def _as_people_count(path: Path) -> list[str | int]:
    """Sort site2 before site10."""
    parts = re.split(r"(\d+)", str(path).casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]
