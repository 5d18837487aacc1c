"""Read an archive, with whatever waits beside it."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import h5py

from aisid.archive import codec, files
from aisid.archive.history import EXCLUDED, History
from aisid.data.findings import Kind, Verdict
from aisid.data.lifted import own_inputs
from aisid.data.result import Result
from aisid.data.results import Results
from aisid.errors import InputError
from aisid.options import DEFAULT_ARCHIVE

log = logging.getLogger("aisid")


class Stored(NamedTuple):
    id: str
    result: Result
    latest: bool


def load(archive: str | os.PathLike[str] = DEFAULT_ARCHIVE, *, everything: bool = False) -> Results:
    """Load the results in an archive, with their current tags.

    Parameters
    ----------
    archive
        The archive. It is only read.
    everything
        Whether to load also the results that are excluded, or that a later analysis has replaced.

    Returns
    -------
    Results
        The results, in the order in which they were saved.

    Raises
    ------
    InputError
        If the file is missing, damaged or no archive of aisid's.

    Examples
    --------
    >>> import aisid
    >>> aisid.save(aisid.identify("electrodes"), "lab.h5")
    True
    >>> aisid.load("lab.h5").cell.ais_site
    'simulated_4'
    """
    stored = contents(Path(archive), history=everything)
    if everything:
        return Results(item.result for item in stored)
    counting, _ = partition(stored)
    return Results(counting)


def partition(stored: Sequence[Stored]) -> tuple[list[Result], list[Result]]:
    """The results that count, and those that are excluded."""
    results = [item.result for item in marked(stored)]
    counting = [result for result in results if EXCLUDED not in result.tags]
    excluded = [result for result in results if EXCLUDED in result.tags]
    return counting, excluded


def marked(stored: Sequence[Stored]) -> Iterator[Stored]:
    """Yield `stored`, marking as excluded each cell whose answer rests on an excluded site."""
    labels = _excluded_axon_sites([item.result for item in stored if item.latest])
    for item in stored:
        result = item.result
        lost = labels.keys() & {source.sha256 for source in result.inputs}
        if result.kind == Kind.CELL and lost:
            why = f"it rests on the excluded site {labels[min(lost)]}; run aisid identify again"
            yield item._replace(result=replace(result, tags={EXCLUDED: why, **result.tags}))
        else:
            yield item


def _excluded_axon_sites(results: Sequence[Result]) -> dict[str, str]:
    """The label of each excluded site on the AIS or the axon, by the hashes of its files."""
    labels: dict[str, str] = {}
    for result in results:
        is_excluded_site = result.kind == Kind.SITE and EXCLUDED in result.tags
        if is_excluded_site and result.verdict in (Verdict.AIS, Verdict.AXON):
            labels |= {source.sha256: result.label for source in own_inputs(result)}
    return labels


def contents(
    archive: Path, *, history: bool = False, arrays: bool = True, cell: str | None = None
) -> list[Stored]:
    """List an archive's results in the order of saving, with the tags that they were given later.

    `history` includes replaced results. Without `arrays`, tables and traces are not read.
    """
    try:
        return list(_contents(archive.resolve(), history=history, arrays=arrays, cell=cell))
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{archive} cannot be read ({getattr(error, 'strerror', None) or error}). Close the "
            "program that holds it; if it is damaged, restore it from a backup."
        ) from error


def history_of(archive: Path) -> History:
    """The history of an archive and of what waits beside it, as far as they can be read."""

    def entries(path: Path) -> list[str]:
        with suppress(InputError, OSError), files.opened(path) as file:
            return files.read_log(file)
        return []

    archive = archive.resolve()
    waiting = [entry for batch in files.waiting(archive) for entry in entries(batch)]
    return History(entries(archive) + waiting)


def _contents(archive: Path, *, history: bool, arrays: bool, cell: str | None) -> Iterator[Stored]:
    # The batches come first: one that is merged meanwhile is then found in the archive.
    waiting, entries = _waiting(archive, arrays=arrays)
    with ExitStack() as stack:
        groups: h5py.Group | dict[str, h5py.Group] = {}
        if files.has_content(archive):
            file = stack.enter_context(files.opened(archive))
            groups = file["results"]
            entries = files.read_log(file) + entries
        elif not entries:
            state = "is empty" if archive.exists() else "does not exist"
            raise InputError(f"{archive} {state}. Check the name, or run aisid identify first.")
        past = History(entries)
        keys = past.stored if history else past.latest
        for key in keys:
            if cell in (None, past.stored[key].cell):
                result = waiting.get(key) or codec.read(groups[key], arrays=arrays)
                result = replace(result, tags=past.current_tags(key))
                yield Stored(id=key, result=result, latest=key in past.latest)


def _waiting(archive: Path, *, arrays: bool) -> tuple[dict[str, Result], list[str]]:
    """The results that wait beside an archive, by their ids, and their entries for its log."""
    results = {}
    entries = []
    for batch in files.waiting(archive):
        try:
            with files.opened(batch) as file:
                entries += files.read_log(file)
                for key, group in file["results"].items():
                    results[key] = codec.read(group, arrays=arrays)
        except FileNotFoundError:
            continue
        except InputError as error:
            log.warning("%s", error)
    return results, entries
