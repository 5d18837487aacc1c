"""The copy of an archive that a save writes into, without copying a large archive each time.

A large archive keeps the file that it replaced, as a hidden spare. The next save brings that up to
date and writes into it. So the archive itself is still never changed in place.
"""

from __future__ import annotations

import glob
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from aisid.archive import files
from aisid.files.safe_writing import replacing

LARGE_BYTES = 100 << 20  # a copy of less takes a few tenths of a second
_SLACK = 1 << 20  # for HDF5's indexes


@contextmanager
def next_version(archive: Path, room_bytes: int) -> Iterator[h5py.File]:
    """An open copy of the archive, which takes its place if all goes well."""
    before, retired = _state(archive), archive.with_name(f".{archive.name}.spare")
    with replacing(archive) as scratch:
        scratch.unlink(missing_ok=True)
        if not files.has_content(archive):
            with scratch.open("w+b") as raw:
                files.create(raw).close()
        elif not _from_spare(archive, scratch):
            shutil.copyfile(archive, scratch)
        with _with_room(scratch, room_bytes) as target:
            yield target
        if _state(archive) != before:  # by a program that heeds no lock, or on another computer
            raise BlockingIOError
        if before and archive.stat().st_size > LARGE_BYTES:
            with suppress(OSError):  # this file system has no links
                os.link(archive, retired)
    with suppress(OSError):  # its name says of which archive it is the predecessor
        retired.rename(f"{retired}-{_state(archive)}")


def _state(archive: Path) -> str:
    return f"{archive.stat().st_size}-{archive.stat().st_mtime_ns}" if archive.exists() else ""


def _with_room(path: Path, room_bytes: int) -> h5py.File:
    """Claim the room first: a full disk is a clean error here, but not inside HDF5."""
    with path.open("ab") as raw:
        raw.write(bytes(room_bytes))
    return h5py.File(path, "r+", locking=False)


def _from_spare(archive: Path, scratch: Path) -> bool:
    """Turn the spare into a copy of the archive, if it can be trusted. Remove it in any case."""
    wanted = archive.with_name(f".{archive.name}.spare-{_state(archive)}")
    try:
        if wanted.stat().st_nlink > 1:  # a backup shares it
            return False
        h5py.File(wanted, "r+", locking=True).close()  # which fails while a reader still has it
        behind_bytes = max(0, archive.stat().st_size - wanted.stat().st_size)
        wanted.rename(scratch)
        with (
            files.opened(archive) as source,
            _with_room(scratch, 2 * behind_bytes + _SLACK) as target,
        ):
            entries = list(source["log"].asstr()[len(target["log"]) :])
            for key in (s["id"] for entry in entries for s in json.loads(entry).get("saved", ())):
                if key not in target["results"]:
                    source.copy(source["results"][key], target["results"], key)
            files.extend_log(target, entries, [])
            return len(target["results"]) == len(source["results"])
    except OSError:
        return False
    finally:
        for old in archive.parent.glob(f".{glob.escape(archive.name)}.spare*"):
            with suppress(OSError):
                old.unlink()
