"""An archive as a statistic sees it: the results that count, each in a cell of its own name."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from aisid.archive.basis import resting_on_archive
from aisid.archive.catalogue import Catalogue
from aisid.archive.doubts import doubts
from aisid.archive.history import EXCLUDED
from aisid.archive.reading import read, shown
from aisid.data.belonging import how_to_settle
from aisid.data.result import Result
from aisid.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Archived:
    """The results in an archive, without its statistics.

    Attributes
    ----------
    path
        The archive.
    results
        Those that count. They have their cells' tags, and cells that share a name are told apart.
    excluded
        Those that are excluded.
    note
        A sentence on the cells that were told apart, or "" if there were none.
    """

    path: Path
    results: list[Result]
    excluded: list[Result]
    note: str
    _catalogue: Catalogue = field(repr=False)

    def stamp(self, statistic: Result, *, kinds: Collection[str], tags: Collection[str]) -> Result:
        """Record which of these results a statistic has used, so that it can go out of date.

        Parameters
        ----------
        statistic
            A result with the setting `across_cells`.
        kinds
            The kinds of result that it has used.
        tags
            The names of the tags that it has used.

        Returns
        -------
        Result
            A copy to save. It warns of what is doubtful in those results' cells and tags.

        Raises
        ------
        InputError
            If it is unclear which cell a result of those kinds belongs to.

        Examples
        --------
        >>> import aisid
        >>> _ = aisid.save(aisid.identify("electrodes"), "lab.h5")
        >>> archived = aisid.plugin.read_archive("lab.h5")
        >>> count = aisid.Result(kind="count", label="sites", settings={"across_cells": True})
        >>> archived.stamp(count, kinds=["site"], tags=[]).settings["rests_on"][0]["kinds"]
        ['site']
        """
        unclear = self._catalogue.cells.unclear
        for result in self.results if unclear else ():
            if result.kind in kinds and result.cell in unclear:
                raise InputError(how_to_settle(result.cell, unclear[result.cell]))
        stamped = resting_on_archive(statistic, self.path, self._catalogue, kinds=kinds, tags=tags)
        return replace(stamped, warnings=(*doubts(self._catalogue, kinds), *stamped.warnings))


def read_archive(path: str | os.PathLike[str], *, arrays: bool = True) -> Archived:
    """Read an archive for a statistic across its cells.

    Parameters
    ----------
    path
        The archive. It is only read.
    arrays
        Whether to read the results' tables and traces too, which takes ten times as long.

    Returns
    -------
    Archived
        Its results, each in a cell whose name no other cell has.

    Raises
    ------
    InputError
        If the file is missing, damaged or no archive of aisid's.

    Examples
    --------
    >>> import aisid
    >>> _ = aisid.save(aisid.identify("electrodes"), "lab.h5")
    >>> len(aisid.plugin.read_archive("lab.h5", arrays=False).results)
    8
    """
    reading = read(Path(path), arrays=arrays, statistics=False)
    results = [item.result for item in shown(reading.stored)]
    return Archived(
        path=Path(path).absolute(),
        results=[result for result in results if EXCLUDED not in result.tags],
        excluded=[result for result in results if EXCLUDED in result.tags],
        note=reading.catalogue.cells.note,
        _catalogue=reading.catalogue,
    )
