"""What a saved statistic rests on, and whether that still stands.

The setting `rests_on` lists its sources, each with its `path`. A table has its `sha256`. An archive
has the `kinds` of result and the `tags` that were used, and the table `_used` has the id and the
state of each of those results.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from aisid.archive.catalogue import Catalogue
from aisid.archive.history import Record
from aisid.data.findings import OUT_OF_DATE
from aisid.data.result import Result, Source

RESTS_ON = "rests_on"

_USED = "_used"

States = dict[str, str]


class Holder(NamedTuple):
    """The archive in which a statistic is saved."""

    path: Path
    catalogue: Catalogue


def resting_on_archive(
    statistic: Result,
    archive: Path,
    catalogue: Catalogue,
    *,
    kinds: Collection[str],
    tags: Collection[str],
) -> Result:
    """Record that a statistic has used an archive's results of these kinds, and these tags."""
    sources = list(statistic.settings.get(RESTS_ON, ()))
    states = _states(catalogue, kinds, tags)
    used = {
        "source": np.full(len(states), len(sources)),
        "id": np.array(list(states), str),
        "state": np.array(list(states.values()), str),
    }
    if earlier := statistic.tables.get(_USED):
        used = {name: np.concatenate([earlier[name], used[name]]) for name in used}
    # The digest makes a statistic of other results another result, even if it has the same value.
    digest = _digest(sorted(states.items()))
    sources.append(
        {"path": str(archive), "kinds": sorted(kinds), "tags": sorted(tags), "digest": digest}
    )
    return replace(
        statistic,
        settings={**statistic.settings, RESTS_ON: sources},
        tables={**statistic.tables, _USED: used},
    )


def _states(catalogue: Catalogue, kinds: Collection[str], tags: Collection[str]) -> States:
    """For each result of these kinds that counts, a digest of its cell and of these of its tags."""
    states = {}
    for record in catalogue.counting():
        if record.subject.kind in kinds:
            key = record.subject.id
            current = catalogue.tags(key)
            states[key] = _digest([catalogue.cell(key), *map(current.get, sorted(tags))])
    return states


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode(errors="replace")).hexdigest()[:12]


def as_of_today(
    statistic: Result,
    record: Record,
    holder: Holder,
    catalogue_of: Callable[[Path], Catalogue | None],
) -> Result:
    """Say where a statistic's sources lie now. If they have changed, mark it as out of date."""
    if RESTS_ON not in statistic.settings:  # then any later change may bear on it
        if holder.catalogue.past.cells_changed_at <= record.saved_at:
            return statistic
        return _marked(statistic, ["the archive has changed"], cure="Run the same command again.")
    sources = []
    reasons = []
    for number, source in enumerate(statistic.settings[RESTS_ON]):
        then = _states_used(statistic, number)
        source = {**source, "path": str(_place_today(source["path"], then, holder))}
        sources.append(source)
        if "sha256" in source:
            reasons += _changes_in_table(source)
        elif source["path"] == str(holder.path):
            reasons += _changes_in_archive(source, then, holder.catalogue)
        elif catalogue := catalogue_of(Path(source["path"])):
            reasons += _changes_in_archive(source, then, catalogue)
    statistic = replace(statistic, settings={**statistic.settings, RESTS_ON: sources})
    return _marked(statistic, reasons, cure="Run aisid reanalyse, or run the same command again.")


def _marked(statistic: Result, reasons: list[str], *, cure: str) -> Result:
    if not reasons:
        return statistic
    why = f"Since it was computed, {' and '.join(reasons)}."
    return replace(
        statistic,
        findings={OUT_OF_DATE: why, **statistic.findings},
        warnings=(f"This statistic is out of date. {why} {cure}", *statistic.warnings),
    )


def _states_used(statistic: Result, source: int) -> States:
    rows = statistic.rows(_USED) if _USED in statistic.tables else []
    return {row["id"]: row["state"] for row in rows if row["source"] == source}


def _place_today(path: str, used: States, holder: Holder) -> Path:
    """Find a source, allowing for the archive having been moved or copied, with its neighbours."""
    if used and used.keys() <= holder.catalogue.past.stored.keys():
        return holder.path
    beside = holder.path.with_name(PureWindowsPath(path).name)  # which takes either slash
    if not Path(path).exists() and beside.exists():
        return beside
    return Path(path)


def _changes_in_table(source: Mapping[str, Any]) -> list[str]:
    """Say if a table's content differs. Of one that cannot be reached, nothing is known."""
    with suppress(OSError):
        if Source.of(source["path"]).sha256 != source["sha256"]:
            return [f"{Path(source['path']).name} has changed"]
    return []


def _changes_in_archive(source: Mapping[str, Any], then: States, catalogue: Catalogue) -> list[str]:
    """Say what has happened to the results that a statistic took from one archive."""
    now = _states(catalogue, source["kinds"], source["tags"])
    gone = then.keys() - now.keys()
    n_excluded = len(gone & catalogue.past.latest.keys())
    n_replaced = len(gone) - n_excluded
    counts = {
        "excluded": n_excluded,
        "analysed again": n_replaced,
        "added": max(0, len(now.keys() - then.keys()) - n_replaced),
        "given a new tag or name": sum(now.get(key, state) != state for key, state in then.items()),
    }
    return [_happened(count, what) for what, count in counts.items() if count]


def _happened(count: int, what: str) -> str:
    if count == 1:
        return f"1 result has been {what}"
    return f"{count} results have been {what}"
