"""What the archive means for a new identification: files to leave out, and effects to warn of."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from aisid.archive.entries import Subject
from aisid.archive.history import EXCLUDED, History, Record
from aisid.data.belonging import Mention, cells_of
from aisid.data.findings import Kind
from aisid.data.result import Result
from aisid.errors import listed


def excluded_files(past: History) -> set[str]:
    """The hashes of the sites that were excluded one by one, in cells that still have others."""
    sites = past.latest_of(Kind.SITE)
    kept = [site for site in sites if not site.tags.get(EXCLUDED)]
    cells = {site.cell for site in kept}
    singled_out = [site for site in sites if EXCLUDED in site.private_tags and site.cell in cells]
    return _files(singled_out) - _files(kept)


def clashes(past: History, results: Sequence[Result]) -> Iterator[str]:
    """Yield a warning for each effect of saving these cells that the user may not intend."""
    accounted_for = excluded_files(past)
    for result in results:
        accounted_for |= {source.sha256 for source in result.inputs}
    for result in (result for result in results if result.kind == Kind.CELL):
        new = Subject.of(result)
        for old in past.latest_of(Kind.CELL):
            missing = old.subject.files - accounted_for
            if not new.files & old.subject.files:
                yield from _same_name(result, old)
            elif missing and new.is_about_the_same_as(old.subject):
                yield (
                    f"This replaces the result for {old.cell} from {len(old.subject.files)} "
                    "files. To restore that result, identify all those files together. To look at "
                    "a few files without replacing it, give --no-archive."
                    + _left_behind(past.sites_from(missing), accounted_for)
                )


def _same_name(new: Result, old: Record) -> Iterator[str]:
    """Warn if a cell from other files has the name of an earlier one."""
    if new.cell != old.cell:
        return
    new_name, old_name = cells_of([Mention.of(new), old.mention]).names
    if new_name == old_name:
        yield (
            f"The archive has other files under the name {old.cell}. Identify "
            "all the files of a cell together, and give each cell its own --cell."
        )
    else:
        yield (
            f"The archive has other files under the name {old.cell}, so this cell is listed as "
            f"{new_name}. You need do nothing, unless they are one cell: then use aisid rename."
        )


def _left_behind(sites: Sequence[Record], accounted_for: set[str]) -> str:
    """Name the sites that a cell has lost, but that exports would still list."""
    listed_sites = [site.subject for site in sites if not site.tags.get(EXCLUDED)]
    labels = sorted(site.label for site in listed_sites if not site.files & accounted_for)
    if not labels:
        return ""
    return f" Exports still list {listed(labels)}; use aisid exclude to leave a site out."


def _files(records: Iterable[Record]) -> set[str]:
    return set().union(*(record.subject.files for record in records))
