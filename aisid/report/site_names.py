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


def name(site: Result) -> str:
    """A site's name and place. The place leads if the site is only labelled after its file."""
    label = _bare_label(site)
    stems = [PureWindowsPath(source.path).stem for source in site.inputs]  # it takes either slash
    if site.place.neurite and label in stems:
        return f"{wording.place(site.place)} ({label})"
    return wording.with_place(label, site.place)


def condition(site: Result, sites: Sequence[Result]) -> str:
    """A site's condition. One without any is the control, if others of the `sites` have one."""
    if any(condition_of(other.tags) for other in sites):
        return condition_of(site.tags) or "control"
    return ""


def with_condition(site: Result, sites: Sequence[Result]) -> str:
    return ", ".join(filter(None, (name(site), condition(site, sites))))


def of_the_ais(cell: Result, related: Sequence[Result]) -> str:
    """The name of the site that is most clearly on a cell's AIS."""
    sites = wording.sites_of(cell, related)
    for site in sites:
        if site.label == cell.ais_site:
            return with_condition(site, sites)
    return cell.ais_site or "not found"


def heading(result: Result) -> str:
    """The cell, the label and the condition of a result that has a figure to itself."""
    return ", ".join(
        dict.fromkeys(filter(None, (result.cell, _bare_label(result), condition_of(result.tags))))
    )


def _bare_label(site: Result) -> str:
    """A site that was recorded under several conditions has each in its label."""
    return site.label.removesuffix(f" ({condition_of(site.tags)})")
