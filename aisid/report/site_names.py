"""How figures and pages name a cell's sites, and the order in which they list them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath

from aisid.data.conditions import condition_of
from aisid.data.result import Result
from aisid.report import wording


def as_people_sort(name: str) -> list[tuple[str, int]]:
    """A key by which cell2 comes before Cell10."""
    parts = re.findall(r"(\D*)(\d{0,18})", name.casefold())  # int() refuses endless digits
    return [(letters, int(digits or -1)) for letters, digits in parts]


def in_order(sites: Sequence[Result]) -> list[Result]:
    """Sort sites by name, and outward along each neurite. A site's conditions keep their order."""
    return wording.outward(sorted(sites, key=lambda site: as_people_sort(_bare_label(site))))


class SiteNames:
    """What the sites of one cell are called."""

    def __init__(self, sites: Sequence[Result]) -> None:
        self.has_conditions = any(condition_of(site.tags) for site in sites)
        paths = {source.path for site in sites for source in site.inputs}
        self._stems = {PureWindowsPath(path).stem for path in paths}  # it takes either slash

    def name(self, site: Result) -> str:
        """A site's name and place. The place leads if the site is only labelled after a file."""
        label = _bare_label(site)
        if site.place.neurite and label in self._stems:
            return f"{wording.place(site.place)} ({label})"
        return wording.with_place(label, site.place)

    def condition(self, site: Result) -> str:
        """A site's condition. One without any is the control, if another site has one."""
        if not self.has_conditions:
            return ""
        return condition_of(site.tags) or "control"

    def with_condition(self, site: Result) -> str:
        return ", ".join(filter(None, (self.name(site), self.condition(site))))


def of_the_ais(cell: Result, related: Sequence[Result]) -> str:
    """The name of the site that is most clearly on a cell's AIS."""
    sites = wording.sites_of(cell, related)
    for site in sites:
        if site.label == cell.ais_site:
            return SiteNames(sites).with_condition(site)
    return cell.ais_site or "not found"


def heading(result: Result) -> str:
    """The cell, the label and the condition of a result that has a figure to itself."""
    return ", ".join(
        dict.fromkeys(filter(None, (result.cell, _bare_label(result), condition_of(result.tags))))
    )


def _bare_label(site: Result) -> str:
    """A site that was recorded under several conditions has each in its label."""
    return site.label.removesuffix(f" ({condition_of(site.tags)})")
