"""Save results so that no kill, full disk, second writer or open notebook can lose them.

HDF5 cannot be changed safely in place. So a batch is first written whole beside the archive, and
then merged into a copy, which replaces the archive in one step. If that fails, the batch waits.
"""

from __future__ import annotations

import io
import os
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import h5py

from aisid.archive import codec, files
from aisid.archive.history import History, saving
from aisid.archive.locks import lock_for
from aisid.archive.spare import next_version
from aisid.data.result import Result
from aisid.errors import InputError
from aisid.files.safe_writing import replacing, sync_folder
from aisid.options import DEFAULT_ARCHIVE

_PATIENCE_S = 5.0  # for another writer; a merge takes a fraction of a second
_TRIES = 4  # to set a batch aside: each fails only if another program comes between two steps
_ID_BYTES = 24
_GROWTH = 2  # a merge claims room for its batches twice over
_SLACK = 1 << 18  # and these bytes for HDF5's indexes


def save(
    results: Result | Iterable[Result], archive: str | os.PathLike[str] = DEFAULT_ARCHIVE
) -> bool:
    """Add results to an archive, creating it if need be.

    Parameters
    ----------
    results
        One result, or several. Each replaces any earlier analysis of the same files.
    archive
        The archive.

    Returns
    -------
    bool
        False if they wait safely beside the archive for now, as when another program has it open.
        `load` sees them all the same, and the next save takes them in.

    Raises
    ------
    InputError
        If they could not be kept at all, or if the file is no archive of aisid's.

    Examples
    --------
    >>> import aisid
    >>> aisid.save(aisid.identify("electrodes"), "lab.h5")
    True
    """
    if isinstance(results, Result):
        results = [results]
    obstacle = commit(Path(archive), list(results))
    return obstacle is None


def commit(
    archive: Path,
    results: Sequence[Result],
    entry: str | None = None,
    patience_s: float = _PATIENCE_S,
) -> str | None:
    """Keep `results` under a log entry. Returns why they have to wait, or None once they are in."""
    archive = archive.resolve()  # replace a link's target, not the link
    with suppress(OSError):  # unreadable for now: the merge will look again before it writes
        if files.has_content(archive):
            with files.opened(archive):
                pass
    try:
        _set_aside(archive, _batch(results, entry or saving(results)))
    except OSError as error:
        raise InputError(
            f"The results were NOT saved: nothing can be written beside {archive} "
            f"({error.strerror or error}). Make room, or give another --archive, and run again."
        ) from error
    return merge(archive, patience_s)


def merge(archive: Path, patience_s: float = _PATIENCE_S) -> str | None:
    """Merge the waiting batches into the archive. Return why that cannot be done now, or None."""
    archive = archive.resolve()
    try:
        with lock_for(archive, patience_s):
            batches = files.waiting(archive)
            merged = _merge(archive, batches)
            for batch in merged:
                batch.unlink()
            with suppress(OSError):  # not empty: another writer has just left a batch
                files.waiting_room(archive).rmdir()
    except TimeoutError:
        return "another aisid is writing to it"
    except BlockingIOError:
        return "another program has it open for writing"
    except PermissionError as error:  # Windows says the same of a file that is open elsewhere
        held = "another program, such as a notebook or HDFView, may have it open; close that"
        return f"{error.strerror}: {held}" if error.strerror else str(error)
    except (OSError, RuntimeError) as error:  # h5py raises both
        return str(getattr(error, "strerror", None) or error)
    return None


def _batch(results: Sequence[Result], entry: str) -> bytes:
    buffer = io.BytesIO()
    with files.create(buffer) as file:
        for result in results:
            if (key := codec.identity(result)) not in file["results"]:
                codec.write(file["results"].create_group(key), result)
        files.extend_log(file, [entry], list(History([entry]).latest))
    return buffer.getvalue()


def _set_aside(archive: Path, batch: bytes) -> None:
    room = files.waiting_room(archive)
    path = room / f"{time.time_ns():020}-{os.urandom(4).hex()}.h5"
    for _ in range(_TRIES):
        try:
            room.mkdir(parents=True, exist_ok=True)
            with replacing(path) as scratch:
                scratch.write_bytes(batch)
            return sync_folder(room.parent)
        except OSError:  # another writer removed the empty folder, or a virus scanner is looking
            continue
    room.mkdir(parents=True, exist_ok=True)
    try:  # where nothing can be renamed, write in place
        with path.open("wb") as file:
            file.write(batch)
            file.flush()
            return os.fsync(file.fileno())
    except OSError:
        path.unlink(missing_ok=True)
        raise


def _merge(archive: Path, batches: Sequence[Path]) -> list[Path]:
    """Copy the batches into the archive, and return those that it now holds.

    A batch that cannot be read stays where it is, and does not block the others.
    """
    exists = files.has_content(archive)
    past = History()
    if exists:
        with files.opened(archive) as file:
            past = History(files.read_log(file))
    readable = []
    news = []
    for batch in batches:
        with suppress(InputError), files.opened(batch) as file:
            news += [entry for entry in files.read_log(file) if past.apply(entry)]
            readable.append(batch)
    if not news:
        return readable
    if exists:
        _check_not_being_written(archive)
    room_bytes = _GROWTH * sum(batch.stat().st_size for batch in readable) + _SLACK
    with next_version(archive, room_bytes + 2 * _ID_BYTES * len(past.latest)) as target:
        for batch in readable:
            _copy_results(batch, target)
        files.extend_log(target, news, list(past.latest))
    return readable


def _copy_results(batch: Path, target: h5py.File) -> None:
    with files.opened(batch) as source:
        for key, group in source["results"].items():
            if key not in target["results"]:
                source.copy(group, target["results"], key)


def _check_not_being_written(archive: Path) -> None:
    """Raise if the archive is read-only, or if HDF5's lock shows that a program is writing it.

    A copy made while, say, a Jupyter notebook writes to the file might be inconsistent.
    """
    if not os.access(archive, os.W_OK):
        raise PermissionError("it is read-only")
    try:
        h5py.File(archive, "r").close()
    except BlockingIOError:
        raise
    except OSError:
        pass  # locks do not work here, as on some network shares
