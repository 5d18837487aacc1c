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

from aisid.archive import codec, files, index
from aisid.archive.basis import Holder, as_of_today
from aisid.archive.catalogue import Catalogue
from aisid.archive.history import EXCLUDED, History, Record
from aisid.archive.migration import current_log
from aisid.data.belonging import NAMED, renamed
from aisid.data.findings import Kind, Verdict
from aisid.data.lifted import own_inputs
from aisid.data.result import Result
from aisid.data.results import Results
from aisid.errors import InputError
from aisid.options import DEFAULT_ARCHIVE

log = logging.getLogger("aisid")


class Stored(NamedTuple):
    """A result of an archive. `cell` and `tags` allow for the archive's other results."""

    id: str
    result: Result  # with its own tags, and the name that it was last given
    latest: bool
    given_name: str  # of its cell, which other cells may have too
    cell: str  # a name that no other cell has
    tags: dict[str, str]  # its own, and those that it takes from its cell


class Reading(NamedTuple):
    stored: list[Stored]
    catalogue: Catalogue


def load(archive: str | os.PathLike[str] = DEFAULT_ARCHIVE, *, everything: bool = False) -> Results:
    """Load the results in an archive, with their current tags and those of their cells.

    Each keeps the name that its cell was given. `to_dataframe` tells cells of one name apart.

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
        return Results(_with_tags(item.result, item.tags) for item in stored)
    counting, _ = partition(stored)
    return Results(counting)


def partition(stored: Sequence[Stored]) -> tuple[list[Result], list[Result]]:
    """The results that count, and those that are excluded."""
    results = [item.result for item in marked(stored)]
    counting = [result for result in results if EXCLUDED not in result.tags]
    excluded = [result for result in results if EXCLUDED in result.tags]
    return counting, excluded


def marked(stored: Sequence[Stored]) -> Iterator[Stored]:
    """Give each result its cell's tags, and exclude each answer that rests on an excluded site."""
    results = [_with_tags(item.result, item.tags) for item in stored]
    latest = [result for result, item in zip(results, stored, strict=True) if item.latest]
    labels = _excluded_axon_sites(latest)
    for result, item in zip(results, stored, strict=True):
        tags = item.tags
        lost = labels.keys() & {source.sha256 for source in result.inputs}
        if result.kind == Kind.CELL and lost:
            why = f"it depends on the excluded site {labels[min(lost)]}; run aisid reanalyse"
            tags = {EXCLUDED: why, **tags}
        yield item._replace(result=_with_tags(result, tags), tags=tags)


def shown(stored: Sequence[Stored]) -> list[Stored]:
    """Mark the results, and give each the name that only its cell has, as commands show them."""
    return [item._replace(result=renamed(item.result, item.cell)) for item in marked(stored)]


def _with_tags(result: Result, tags: dict[str, str]) -> Result:
    return result if result.tags == tags else replace(result, tags=tags)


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
    """List an archive's results in the order of saving, as `read` does."""
    return read(archive, history=history, arrays=arrays, cell=cell).stored


def read(
    archive: Path,
    *,
    history: bool = False,
    arrays: bool = True,
    cell: str | None = None,
    statistics: bool = True,
) -> Reading:
    """Read an archive's results in the order of saving, with all that was later said of them.

    `history` includes replaced results. Without `arrays`, tables and traces are read only of
    statistics, whose answers are in them. With `cell`, only results of that name are read.
    """
    try:
        with ExitStack() as stack:
            shelf = _Shelf(archive.resolve(), stack)
            catalogue = Catalogue(History(shelf.entries))
            records = catalogue.past.stored if history else catalogue.past.latest
            stored = []
            for key, record in records.items():
                is_wanted = statistics or not record.subject.is_statistic
                if is_wanted and cell in (None, record.cell):
                    result = shelf.result(key, arrays=arrays or record.subject.is_statistic)
                    stored.append(_stored(result, record, Holder(archive.absolute(), catalogue)))
            return Reading(stored, catalogue)
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{archive} cannot be read ({getattr(error, 'strerror', None) or error}). Close the "
            "program that holds it; if it is damaged, restore it from a backup."
        ) from error


def _stored(result: Result, record: Record, holder: Holder) -> Stored:
    catalogue = holder.catalogue
    key = record.subject.id
    is_latest = key in catalogue.past.latest
    result = as_it_stands(result, record)
    if is_latest and record.subject.is_statistic:
        result = as_of_today(result, record, holder, _catalogue_of)
    return Stored(
        id=key,
        result=result,
        latest=is_latest,
        given_name=record.cell,
        cell=catalogue.cell(key),
        tags=catalogue.tags(key),
    )


def as_it_stands(result: Result, record: Record) -> Result:
    """Give a stored result the tags, the name and the paths that the log has given it since."""
    result = _with_tags(result, record.current_tags)
    if record.naming != record.subject.naming or record.cell != record.subject.cell:
        settings = {**result.settings, NAMED: str(record.naming)}
        result = replace(renamed(result, record.cell), settings=settings)
    if record.moves:
        inputs = [replace(each, path=record.path_today(each.path)) for each in result.inputs]
        result = replace(result, inputs=tuple(inputs))
    return result


def _catalogue_of(archive: Path) -> Catalogue | None:
    past = history_of(archive)
    return Catalogue(past) if past.stored else None


def history_of(archive: Path) -> History:
    """The history of an archive and of what waits beside it, as far as they can be read."""

    def entries(path: Path) -> list[str]:
        with suppress(InputError, OSError), files.opened(path) as file:
            return current_log(file)
        return []

    archive = archive.resolve()
    waiting = [entry for batch in files.waiting(archive) for entry in entries(batch)]
    return History(entries(archive) + waiting)


class _Shelf:
    """The log and the results of an archive, together with those that wait beside it."""

    def __init__(self, archive: Path, stack: ExitStack) -> None:
        # The batches come first: one that is merged meanwhile is then found in the archive.
        self._waiting, self.entries = _waiting(archive)
        self._groups: h5py.Group | dict[str, h5py.Group] = {}
        self._descriptions: dict[str, str] = {}
        if files.has_content(archive):
            file = stack.enter_context(files.opened(archive))
            self._groups = file["results"]
            self._descriptions = index.read(file)
            self.entries = current_log(file) + self.entries
        elif not self.entries:
            state = "is empty" if archive.exists() else "does not exist"
            raise InputError(f"{archive} {state}. Check the name, or run aisid identify first.")

    def result(self, key: str, *, arrays: bool) -> Result:
        if key in self._waiting:
            return self._waiting[key]
        text = self._descriptions.get(key) or codec.description(self._groups[key])
        result = codec.from_description(text)
        return codec.with_arrays(result, self._groups[key]) if arrays else result


def _waiting(archive: Path) -> tuple[dict[str, Result], list[str]]:
    """The results that wait beside an archive, by their ids, and their entries for its log."""
    results = {}
    entries = []
    for batch in files.waiting(archive):
        try:
            with files.opened(batch) as file:
                entries += current_log(file)
                for key, group in file["results"].items():
                    results[key] = codec.read(group)
        except FileNotFoundError:
            continue
        except InputError as error:
            log.warning("%s", error)
    return results, entries
