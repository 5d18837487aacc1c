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
from aisid.data.lifted import own_inputs
from aisid.data.result import Result
from aisid.errors import InputError
from aisid.options import DEFAULT_ARCHIVE

log = logging.getLogger("aisid")


class Stored(NamedTuple):
    id: str
    result: Result
    latest: bool


def load(
    archive: str | os.PathLike[str] = DEFAULT_ARCHIVE, *, everything: bool = False
) -> list[Result]:
    """Load the latest results that are not excluded.

    With `everything`, also load those that are excluded or that a later analysis has replaced.
    """
    stored = contents(Path(archive), history=everything)
    return [item.result for item in stored] if everything else partition(stored)[0]


def partition(stored: Sequence[Stored]) -> tuple[list[Result], list[Result]]:
    """The results that count, and those that are excluded."""
    results = [item.result for item in marked(stored)]
    counting = [r for r in results if EXCLUDED not in r.tags]
    return counting, [r for r in results if EXCLUDED in r.tags]


def marked(stored: Sequence[Stored]) -> Iterator[Stored]:
    """Yield `stored`, marking as excluded each cell whose answer rests on an excluded site."""
    results = [item.result for item in stored if item.latest]
    gone = [r for r in results if r.kind == "site" and EXCLUDED in r.tags]
    gone = [r for r in gone if r.verdict in ("ais", "axon")]
    decisive = {s.sha256: r.label for r in gone for s in own_inputs(r)}
    for item in stored:
        cell = item.result
        if cell.kind == "cell" and (own := decisive.keys() & {s.sha256 for s in cell.inputs}):
            why = f"it rests on the excluded site {decisive[min(own)]}; run aisid identify again"
            item = item._replace(result=replace(cell, tags={EXCLUDED: why, **cell.tags}))
        yield item


def contents(
    archive: Path, *, history: bool = False, arrays: bool = True, cell: str | None = None
) -> list[Stored]:
    """List an archive's results in the order of saving, with the tags that they were given later.

    `history` includes replaced results. Without `arrays`, tables and traces are not read.
    """
    try:
        return list(_contents(archive.resolve(), history, arrays, cell))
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


def _contents(archive: Path, history: bool, arrays: bool, cell: str | None) -> Iterator[Stored]:
    # The batches come first: one that is merged meanwhile is then found in the archive.
    waiting: dict[str, Result] = {}
    entries: list[str] = []
    for batch in files.waiting(archive):
        try:
            with files.opened(batch) as file:
                entries += files.read_log(file)
                waiting |= {k: codec.read(g, arrays=arrays) for k, g in file["results"].items()}
        except FileNotFoundError:
            continue
        except InputError as error:
            log.warning("%s", error)
    with ExitStack() as stack:
        groups: h5py.Group | dict[str, h5py.Group] = {}
        if files.has_content(archive):
            file = stack.enter_context(files.opened(archive))
            groups, entries = file["results"], files.read_log(file) + entries
        elif not entries:
            state = "is empty" if archive.exists() else "does not exist"
            raise InputError(f"{archive} {state}. Check the name, or run aisid identify first.")
        past = History(entries)
        for key in past.stored if history else past.latest:
            if cell not in (None, past.stored[key]["cell"]):
                continue
            result = waiting.get(key) or codec.read(groups[key], arrays=arrays)
            tags = {k: v for k, v in past.tags[key].items() if v}
            yield Stored(key, replace(result, tags=tags), key in past.latest)
