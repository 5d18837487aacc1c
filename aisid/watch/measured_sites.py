"""Measure the sites of a live experiment, and measure each again only when its files change."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from aisid.analysis.site.measuring import Site
from aisid.errors import InputError
from aisid.pipeline.lifting import LiftError
from aisid.pipeline.measuring import SiteMeasurer
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.watch.folder import Stamp

log = logging.getLogger("aisid")

Stamped = tuple[tuple[Member, Stamp | None], ...]


class Version(NamedTuple):
    """A site's recordings, each with the stamp that its file had when it was read."""

    members: Stamped
    lifted: Stamped


class MeasuredSites:
    """Measures sites from the files that are usable so far, and remembers the measures.

    `usable` has the stamp of each such file. The caller keeps it up to date.
    """

    def __init__(self, measurer: SiteMeasurer, usable: Mapping[Path, Stamp]) -> None:
        self._measurer = measurer
        self._usable = usable
        self._remembered: dict[Version, Site] = {}

    def files(self, planned: PlannedSite) -> list[Path]:
        """The files that a site is measured from now: its own, and the lifted ones that are in."""
        members = [*planned.members, *planned.lifted.values()]
        return [member.file for member in members if member.file in self._usable]

    def version(self, planned: PlannedSite) -> Version:
        return Version(self._stamped(planned.members), self._stamped(planned.lifted.values()))

    def measure(
        self, planned: PlannedSite, errors: list[InputError], new_file: Path | None = None
    ) -> Site | None:
        """Measure a site, and add to `errors` those that count against the `new_file`."""
        version = self.version(planned)
        if version in self._remembered:
            return self._remembered[version]
        lifted = planned.lifted
        arrived = {member: lift for member, lift in lifted.items() if lift.file in self._usable}
        site, notes = self._measurer.measure(planned.members, arrived)
        errors += _errors_against(new_file, notes, planned)
        if site is None:
            return None
        site = _awaiting(site, [lift for member, lift in lifted.items() if member not in arrived])
        # A lifted file that has failed is tried again, so the site must then be measured anew.
        if not any(isinstance(error, LiftError) for error in errors):
            self._remembered[version] = site
        return site

    def keep_only(self, sites: Iterable[PlannedSite]) -> None:
        """Free the memory that the measures of all other sites take."""
        kept = {self.version(site) for site in sites}
        self._remembered = {
            version: site for version, site in self._remembered.items() if version in kept
        }

    def _stamped(self, members: Iterable[Member]) -> Stamped:
        return tuple((member, self._usable.get(member.file)) for member in members)


def _errors_against(
    new_file: Path | None, notes: Sequence[InputError | str], planned: PlannedSite
) -> list[InputError]:
    """A faulty lift counts against the lifted file alone. With any other file, it is logged."""
    is_site_file = any(member.file == new_file for member in planned.members)
    errors: list[InputError] = []
    for note in notes:
        if isinstance(note, LiftError) and (is_site_file or note.file != new_file):
            log.error("%s", note)
        elif isinstance(note, InputError):
            errors.append(note)
    return errors


def _awaiting(site: Site, lifted: Sequence[Member]) -> Site:
    """Warn of lifted recordings that the sheet names, but that are yet to come or unusable."""
    warnings = [
        f"This site is judged without its lifted recording until {name} can be read."
        for name in dict.fromkeys(member.file.name for member in lifted)
    ]
    return replace(site, result=replace(site.result, warnings=(*site.result.warnings, *warnings)))
