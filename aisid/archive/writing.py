"""Save results so that no kill, full disk, second writer or open notebook can lose them.

HDF5 cannot be changed safely in place. So a batch is first written whole beside the archive, and
then merged into a copy, which replaces the archive in one step. If that fails, the batch waits.
"""

from __future__ import annotations

import glob
import io
import os
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from aisid.archive import codec, files, flat_table, index
from aisid.archive.catalogue import Catalogue
from aisid.archive.entries import saving
from aisid.archive.history import History
from aisid.archive.locks import lock_for
from aisid.archive.migration import current_log, is_current, migrate
from aisid.archive.reading import as_it_stands
from aisid.data.result import Result
from aisid.errors import InputError
from aisid.files.safe_writing import replacing, sync_folder
from aisid.options import DEFAULT_ARCHIVE

_PATIENCE_S = 5.0  # for another writer; a merge takes a fraction of a second
_TRIES = 4  # to set a batch aside: each fails only if another program comes between two steps
_ROW_BYTES = 4096  # of room for each result: its row of the table, and its line of the index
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
            f"({error.strerror or error}). Free some disk space, or give another --archive, and "
            "run again."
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
        held = (
            "another program, such as a notebook or HDFView, may have it open; close that program"
        )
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
            past = History(current_log(file))
    n_moves = past.n_moves
    readable = []
    news = []
    for batch in batches:
        with suppress(InputError), files.opened(batch) as file:
            news += [entry for entry in current_log(file) if past.apply(entry)]
            readable.append(batch)
    if not news:
        return readable
    if exists:
        _check_not_being_written(archive)
    room_bytes = _GROWTH * sum(batch.stat().st_size for batch in readable) + _SLACK
    with _next_version(archive, room_bytes + _ROW_BYTES * len(past.latest)) as target:
        old_table = flat_table.take_out(target)
        for batch in readable:
            _copy_results(batch, target)
        files.extend_log(target, news, list(past.latest))
        if past.n_moves > n_moves:  # the column of files is out of date
            old_table = {}
        _write_table(target, old_table, past)
    return readable


def _copy_results(batch: Path, target: h5py.File) -> None:
    with files.opened(batch) as source:
        new_ids = [key for key in source["results"] if key not in target["results"]]
        for key in new_ids:
            source.copy(source["results"][key], target["results"], key)
            if not is_current(source):
                codec.mend_empty_tables(target["results"][key])
    index.extend(target, new_ids)


def _write_table(target: h5py.File, old_table: flat_table.Columns, past: History) -> None:
    def read(key: str) -> Result:
        return as_it_stands(codec.read(target["results"][key], arrays=False), past.stored[key])

    flat_table.write(target, old_table, Catalogue(past), read)


@contextmanager
def _next_version(archive: Path, room_bytes: int) -> Iterator[h5py.File]:
    """An open copy of the archive, which takes its place if all goes well."""
    before = _state(archive)
    _remove_spares(archive)
    with replacing(archive) as scratch:
        scratch.unlink(missing_ok=True)
        must_migrate = _is_of_an_older_format(archive)
        if files.has_content(archive) and not must_migrate:
            shutil.copyfile(archive, scratch)
        else:
            with scratch.open("w+b") as raw:
                files.create(raw).close()
        if must_migrate:
            room_bytes += archive.stat().st_size
        _claim_room(scratch, room_bytes)
        with h5py.File(scratch, "r+", locking=False) as target:
            if must_migrate:
                with files.opened(archive) as old:
                    migrate(old, target)
            yield target
        if _state(archive) != before:  # by a program that heeds no lock, or on another computer
            raise BlockingIOError


def _is_of_an_older_format(archive: Path) -> bool:
    if not files.has_content(archive):
        return False
    with files.opened(archive) as file:
        return not is_current(file)


def _claim_room(path: Path, n_bytes: int) -> None:
    """Lengthen a file beforehand: a full disk is a clean error here, but not inside HDF5."""
    with path.open("ab") as raw:
        for start in range(0, n_bytes, _SLACK):
            raw.write(bytes(min(_SLACK, n_bytes - start)))


def _state(archive: Path) -> tuple[int, int] | None:
    if not archive.exists():
        return None
    return archive.stat().st_size, archive.stat().st_mtime_ns


def _remove_spares(archive: Path) -> None:
    """Delete the hidden copy that was kept of a large archive of format 1."""
    for spare in archive.parent.glob(f".{glob.escape(archive.name)}.spare*"):
        with suppress(OSError):
            spare.unlink()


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
