"""The archive's own file, and the batches that wait beside it in the same format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import h5py

from aisid.archive import index
from aisid.errors import InputError

FORMAT = "aisid archive"
VERSION = 2


def waiting_room(archive: Path) -> Path:
    return archive.with_name(archive.name + ".pending")


def waiting(archive: Path) -> list[Path]:
    """The batches that have not gone in yet, oldest first."""
    return sorted(waiting_room(archive).glob("[0-9]*.h5"))


def has_content(path: Path) -> bool:
    return path.exists() and (path.is_dir() or path.stat().st_size > 0)


def create(target: BinaryIO) -> h5py.File:
    # The file remembers its free room. Each new table would otherwise leave the last one's unused.
    file = h5py.File(target, "w", fs_strategy="fsm", fs_persist=True)
    file.attrs.update(format=FORMAT, format_version=VERSION)
    file.create_group("results")
    file.create_dataset("log", (0,), h5py.string_dtype(), maxshape=(None,), chunks=(64,))
    file.create_dataset("latest", (0,), "S24", maxshape=(None,), chunks=(64,))
    index.create(file)
    return file


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Open to read, through Python's own file so that no lock of another program stops it."""
    foreign = InputError(
        f"{path} is not an aisid archive, or is damaged; it was left as it is. Give another file "
        "as the archive."
    )
    if path.is_dir():
        raise foreign
    with path.open("rb") as raw:
        try:
            file = h5py.File(raw, "r")
        except OSError as error:
            raise foreign from error
        with file:
            if str(file.attrs.get("format")) != FORMAT:
                raise foreign
            if (version := file.attrs["format_version"]) > VERSION:
                raise InputError(
                    f"{path} has archive format {version}, and this aisid knows formats up to "
                    f"{VERSION}; it was left as it is. Update aisid."
                )
            yield file


def read_log(file: h5py.File) -> list[str]:
    return list(file["log"].asstr()[()])


def extend_log(file: h5py.File, entries: Sequence[str], latest: Sequence[str]) -> None:
    log = file["log"]
    start = len(log)
    log.resize((start + len(entries),))
    log[start:] = entries
    file["latest"].resize((len(latest),))
    if latest:
        file["latest"][:] = [key.encode() for key in latest]
