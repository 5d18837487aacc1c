"""From a file to its reader, with any failure turned into a message that names the file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.files.finding import matches

Reader = Callable[[Path], Recording]


def read_file(path: Path, readers: Mapping[str, Reader]) -> Recording:
    """Read one file; whatever goes wrong becomes an error that names it."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name one recording in it.")
        if not path.exists():
            if n := len(matches(path)):
                raise InputError(f"{path} matches {n} files. Name one.")
            raise InputError(f"{path} does not exist. Check the name and the folder.")
        if path.stat().st_size == 0:
            raise InputError(f"{path.name} is empty (0 bytes). Record or copy it again.")
        if path.suffix.lower() not in readers:
            raise InputError(
                f"{path.name} is not in a format that aisid reads ({', '.join(readers)}). "
                "Export it as text with a time column."
            )
        recording = readers[path.suffix.lower()](path)
        if recording.source.path != str(path.absolute()):  # as one made from arrays
            return replace(recording, source=Source.of(path))
        return recording
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(
            f"{path.name} cannot be opened: permission denied. Close the program that holds it."
        ) from error
    except Exception as error:  # the libraries raise anything at all on a damaged file
        raise InputError(
            f"{path.name} is damaged, truncated or not a {path.suffix} file ({error}). "
            "Check that it opens in the program that made it, and copy it again."
        ) from error
