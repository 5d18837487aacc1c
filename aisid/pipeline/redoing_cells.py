"""Identify a cell's sites again, as their stored results say that they were identified."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict.cell import judge, named
from aisid.archive.history import EXCLUDED
from aisid.data.findings import Kind
from aisid.data.lifted import lifted_inputs, own_inputs
from aisid.data.recording import Recording
from aisid.data.result import Result, Source
from aisid.errors import InputError, listed
from aisid.options import Options
from aisid.pipeline.identifying import on_the_image
from aisid.pipeline.locating import Locate, data_in, located, stored_path
from aisid.pipeline.measuring import SiteMeasurer
from aisid.pipeline.reading import read
from aisid.pipeline.stored_settings import (
    Changes,
    Part,
    channel_choice,
    member_of,
    options_of,
    require_same_channels,
    shared_selection,
)
from aisid.setup.members import Member

log = logging.getLogger("aisid")

Redo = Callable[[], list[Result]]
Files = Mapping[Source, Path]

_OPEN_FILES = 4  # a site's two pooled files, its lifted one and the bath


def redo_cell(cell: Result, related: Sequence[Result], changes: Changes, locate: Locate) -> Redo:
    """Judge a cell by the sites that it was judged by, but for those excluded since."""
    _require_all_sites(cell, related)
    sites = _counting(cell, related)
    return partial(_cell_again, cell, sites, _files_of(sites, changes, locate), changes)


def redo_site(
    site: Result, related: Sequence[Result], changes: Changes, locate: Locate
) -> Redo | bool:
    """A site is made with its cell. One that is outside the cell's answer is judged beside it."""
    others = []
    if cell := _cell_of(site, related):
        others = _counting(cell, related)
    if site in others:
        return False
    sites = [*others, site]
    if cell and EXCLUDED not in site.tags:
        log.warning(
            "The answer for %s was reached without its site %s. To include that site, identify "
            "all the cell's files together. To leave it out of exports, use aisid exclude.",
            site.cell,
            site.label,
        )
    return partial(_last_site_again, sites, _files_of(sites, changes, locate), changes)


def _cell_of(site: Result, related: Sequence[Result]) -> Result | None:
    """The cell that a site was judged in, or was once. Other cells may have the same name."""
    cells = [other for other in related if other.kind == Kind.CELL]
    holding = [cell for cell in cells if _holds(cell, site)]
    if len(cells) > 1:
        cells = holding or [cell for cell in cells if _folders(cell) & _folders(site)]
    return next(iter(cells), None)


def _holds(cell: Result, site: Result) -> bool:
    return bool(site.inputs) and data_in(own_inputs(site)) <= data_in(cell.inputs)


def _folders(result: Result) -> set[object]:
    return {stored_path(source).parent for source in result.inputs}


def _sites_of(cell: Result, related: Sequence[Result]) -> list[Result]:
    """The sites that a cell was judged by, in its own order."""
    order = [(source.sha256, source.part) for source in cell.inputs]
    sites = [other for other in related if other.kind == Kind.SITE and _holds(cell, other)]
    return sorted(sites, key=lambda site: order.index((site.inputs[0].sha256, site.inputs[0].part)))


def _counting(cell: Result, related: Sequence[Result]) -> list[Result]:
    """The sites that are not excluded; or all, where the whole cell is."""
    sites = _sites_of(cell, related)
    return [site for site in sites if EXCLUDED not in site.tags] or sites


def _require_all_sites(cell: Result, related: Sequence[Result]) -> None:
    known = data_in([source for site in _sites_of(cell, related) for source in site.inputs])
    lacking = [source for source in cell.inputs if (source.sha256, source.part) not in known]
    if lacking:
        names = list(dict.fromkeys(stored_path(source).name for source in lacking))
        raise InputError(
            f"It was judged with {listed(names)}, which the archive no longer has among this "
            "cell's sites. Run aisid identify on the cell's files."
        )


def _bath_of(site: Result) -> Source | None:
    if bath := site.settings.get("reference"):
        return Source(path=bath["file"], sha256=bath["sha256"])
    return None


def _files_of(sites: Sequence[Result], changes: Changes, locate: Locate) -> Files:
    sources = [source for site in sites for source in site.inputs]
    if "reference" not in changes:
        sources += filter(None, map(_bath_of, sites))
    return located(sources, locate)


def _cell_again(
    cell: Result, sites: Sequence[Result], files: Files, changes: Changes
) -> list[Result]:
    results = _judged(sites, files, changes)
    if picture := cell.traces.get("micrograph"):
        results[0] = on_the_image(results, picture)
    return results


def _last_site_again(sites: Sequence[Result], files: Files, changes: Changes) -> list[Result]:
    return _judged(sites, files, changes)[-1:]


def _judged(sites: Sequence[Result], files: Files, changes: Changes) -> list[Result]:
    again = _Remeasurer(sites, files, changes)
    return judge([again.measure(site) for site in sites], sites[0].cell)


class _Remeasurer:
    """Measures the stored sites of one cell again, each with its own settings."""

    def __init__(self, sites: Sequence[Result], files: Files, changes: Changes) -> None:
        self._files = files
        self._changes = changes
        self._shared = shared_selection(source for site in sites for source in site.inputs)
        self._read = lru_cache(_OPEN_FILES)(read)
        # The electrodes of an array follow each other, and share one search for spikes.
        self._measurer = lru_cache(1)(partial(SiteMeasurer, read=self._read, remember=True))

    def measure(self, old: Result) -> Site:
        options = options_of(old, self._shared, self._changes)
        if not options.reference and (bath := _bath_of(old)):
            options = replace(options, reference=self._files[bath])
        self._require_another_bath(old, options)
        members = [self._member(source, options) for source in own_inputs(old)]
        lifts = [self._member(source, options) for source in lifted_inputs(old)]
        options = self._with_channels(options, old, [*members, *lifts])
        measurer = self._measurer(options, clean=self._cleaning(old))
        site, notes = measurer.measure(members, dict(zip(members, lifts, strict=False)))
        if notes or site is None:  # a site without one of its files would be another site
            raise InputError(" ".join(map(str, notes)))
        require_same_channels(site.result, old, self._changes)
        return named(site, old.label, old.place, old.tags, self._position(old, site))

    def _require_another_bath(self, old: Result, options: Options) -> None:
        for bath in self._recordings([], options):
            if any(source.sha256 == bath.source.sha256 for source in own_inputs(old)):
                raise InputError(
                    f"The reference {bath.name} is also this cell's site {old.label}. If it was "
                    "recorded in the bath, exclude the site first with aisid exclude."
                )

    def _member(self, source: Source, options: Options) -> Member:
        member = member_of(source, self._files[source], self._shared, self._changes)
        recordings = self._recordings([member], options)
        lfp = self._changes.get("lfp", channel_choice(Part.of(source).channel, recordings))
        return member._replace(lfp=lfp)

    def _recordings(self, members: Sequence[Member], options: Options) -> list[Recording]:
        """The recordings of these members and of the bath, whose channels are chosen alike."""
        if options.reference:
            members = [*members, Member(options.reference, lfp=None)]
        rate_hz = options.rate_hz
        return [self._read(each.file, series=each.series, rate_hz=rate_hz) for each in members]

    def _with_channels(self, options: Options, old: Result, members: Sequence[Member]) -> Options:
        stored_vm = channel_choice(old.settings.get("vm"), self._recordings(members, options))
        lfp = members[0].lfp
        if old.settings.get("shared_vm"):
            lfp = "all"
        lfps = () if lfp is None else (lfp,)
        return replace(options, vm=self._changes.get("vm", stored_vm), lfp=lfps)

    def _cleaning(self, old: Result) -> bool | None:
        """From Python, the cleaning can be chosen apart from the rule. A new rule decides anew."""
        if self._changes.get("rule", old.settings["rule"]) != old.settings["rule"]:
            return None
        return bool(old.settings["clean"])

    def _position(self, old: Result, site: Site) -> tuple[float, float] | None:
        """The stored position, unless another electrode is chosen whose file gives its own."""
        has_its_own = "lfp" in self._changes and "x_um" in site.result.measures
        if has_its_own or "x_um" not in old.measures:
            return None
        return old.x_um.value, old.y_um.value
