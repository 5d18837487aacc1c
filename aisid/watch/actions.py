"""What the keys do. Each writes the sheet, so a restart or `identify` comes to the same result.

An action returns the sentence that the view then shows, or raises `InputError` if it cannot act.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from aisid.errors import InputError
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.setup.sheet import EXCLUDE, Sheet, distance_um, said
from aisid.watch.experiment import Experiment


class Chosen(NamedTuple):
    """A row of the table: a cell, or the site that one of its members belongs to."""

    cell: str
    member: Member | None = None


class _Found(NamedTuple):
    """The chosen site, with its cell and all the sites of that cell."""

    site: PlannedSite
    cell: str
    cell_sites: list[PlannedSite]


class _Change(NamedTuple):
    """What to write in the rows of some members, by column."""

    members: Sequence[Member]
    values: dict[str, str]


def new_cell(experiment: Experiment, name: str = "") -> str:
    """Start a new cell. A row without a file marks it in the sheet until its first recording."""
    current = experiment.cell_for_new_files()
    if not name and current not in experiment.plan():
        return f"{current} has no sites yet, so it is still the new cell."
    name = name or _unused_name(experiment)
    _write(experiment, [], opened=name)
    return f"New cell: {name}."


def begin_cell(experiment: Experiment, chosen: Chosen) -> str:
    """Start a new cell late: the chosen site and those after it were of another cell."""
    site, cell, cell_sites = _find(experiment, chosen)
    if site is cell_sites[0]:
        raise InputError(f"{site.label} is the first site of its cell already.")
    name = _unused_name(experiment)
    moved_sites = cell_sites[cell_sites.index(site) :]
    changes = [_Change(moved.members, {"cell": name}) for moved in moved_sites]
    if cell == experiment.cell_for_new_files():
        _write(experiment, changes, opened=name)
    else:
        _write(experiment, changes)
    return f"{site.label} and the sites after it are now cell {name}."


def name_cell(experiment: Experiment, chosen: Chosen, name: str) -> str:
    old = chosen.cell
    taken = {cell.casefold() for cell in experiment.plan() if cell != old}
    if not name:
        raise InputError("A cell needs a name.")
    if name.casefold() in taken:
        raise InputError(f"There is a cell named {name} already. Press m to move a site into it.")

    def rename(sheet: Sheet) -> None:
        for entry in sheet.entries:
            if entry.get("cell", "").casefold() == old.casefold():
                entry["cell"] = name
        if not sheet.entries:
            sheet.set(None, cell=name)

    experiment.edit(rename)
    return f"{old} is now {name}."


def give(experiment: Experiment, chosen: Chosen, column: str, text: str) -> str:
    """Set any column of the chosen site's rows."""
    site, _, cell_sites = _find(experiment, chosen)
    if column == "cell":
        _require_room(experiment, site, cell=text)
    if column == "distance_um" and (distance := distance_um({column: text})) is not None:
        text = f"{distance:g}"
    _write(experiment, [_Change(site.members, {column: text})])
    if column == "site" and _has_other_site(cell_sites, label=text, besides=site):
        return f"{site.label} now has the name of {text}, which pools the two."
    name = column.removesuffix("_um")
    if not text:
        return f"{site.label} has no {name}."
    if column.endswith("_um"):
        text += " µm"
    return f"The {name} of {site.label} is now {text}."


def _require_room(experiment: Experiment, site: PlannedSite, cell: str) -> None:
    """Raise unless a site can move to a cell without being pooled with a namesake there."""
    if not cell:
        raise InputError("A site needs a cell.")
    sites_of = {name.casefold(): sites for name, sites in experiment.plan().items()}
    if _has_other_site(sites_of.get(cell.casefold(), []), label=site.label, besides=site):
        raise InputError(f"{cell} has a site named {site.label} already. Rename one of them first.")


def _has_other_site(sites: Sequence[PlannedSite], *, label: str, besides: PlannedSite) -> bool:
    return any(site != besides and site.label.casefold() == label.casefold() for site in sites)


def exclude(experiment: Experiment, chosen: Chosen) -> str:
    """Exclude the chosen site, or let it count again."""
    site = _find(experiment, chosen).site
    if site.excluded:
        _write(experiment, [_Change(site.members, {EXCLUDE: ""})])
        return f"{site.label} counts again."
    _write(experiment, [_Change(site.members, {EXCLUDE: "yes"})])
    return f"{site.label} is excluded."


def pool(experiment: Experiment, chosen: Chosen) -> str:
    """Join a file's sites to those before them, electrode by electrode; or part them."""
    chosen_site, _, cell_sites = _find(experiment, chosen)
    file = chosen_site.members[-1].file
    changes = []
    for index, site in enumerate(cell_sites):
        if not any(member.file == file for member in site.members):
            continue
        if len(site.members) > 1:
            changes.append(_parting(site, file))
        else:
            changes.append(_pooling(site, earlier=cell_sites[:index]))
    _write(experiment, changes)
    if len(chosen_site.members) > 1:
        return f"{file.name} is a site of its own again."
    return f"Pooled into {changes[0].values['site']}."


def _parting(site: PlannedSite, file: Path) -> _Change:
    """Take a file out of a pooled site. It goes by its own name again, unless the pool has that."""
    members = [member for member in site.members if member.file == file]
    if site.label == file.stem:
        return _Change(members, {"site": f"{file.stem} again"})
    return _Change(members, {"site": ""})


def _pooling(site: PlannedSite, earlier: Sequence[PlannedSite]) -> _Change:
    """Pool a site with the last earlier one that counts and is of the same electrode."""
    lfp = site.members[0].lfp
    partners = [other for other in earlier if not other.excluded and other.members[0].lfp == lfp]
    if not partners:
        raise InputError("There is no earlier site in this cell to pool with.")
    partner = partners[-1]
    if site.excluded or said(partner.said, "condition") != said(site.said, "condition"):
        raise InputError(f"{site.label} is excluded or of another condition, and is not pooled.")
    label = partner.said.get("site") or partner.label
    return _Change([*partner.members, *site.members], {"site": label})


def undo(experiment: Experiment) -> str:
    experiment.undo()
    return "The last change is undone."


def _find(experiment: Experiment, chosen: Chosen) -> _Found:
    """Look the chosen site up as things are now. A cell's row stands for its last site."""
    cells = experiment.plan()
    if chosen.member is None:
        if chosen.cell not in cells:
            raise InputError("This cell has no site yet.")
        cell_sites = cells[chosen.cell]
        return _Found(cell_sites[-1], chosen.cell, cell_sites)
    for cell, cell_sites in cells.items():
        for site in cell_sites:
            if chosen.member in site.members:
                return _Found(site, cell, cell_sites)
    raise InputError("That site's file is gone.")


def _unused_name(experiment: Experiment) -> str:
    """The default cell's name with the lowest number that no cell has yet, from 2 upward."""
    taken = {*experiment.plan(), *(row.get("cell") for row in experiment.live_sheet.sheet.entries)}
    number = 2
    while f"{experiment.default_cell}-{number}" in taken:
        number += 1
    return f"{experiment.default_cell}-{number}"


def _write(experiment: Experiment, changes: Sequence[_Change], opened: str = "") -> None:
    """Change rows of the sheet. New files go on joining the same cell, unless one is `opened`."""
    channels = [str(lfp) for lfp in experiment.options.lfp]
    opened = opened or experiment.cell_for_new_files()

    def apply(sheet: Sheet) -> None:
        for change in changes:
            for member in change.members:
                _write_row(sheet, member, change.values, channels=channels)
        if not sheet.entries or sheet.entries[-1].get("cell") != opened:
            sheet.set(None, cell=opened)

    experiment.edit(apply)


def _write_row(
    sheet: Sheet, member: Member, values: dict[str, str], *, channels: Sequence[str]
) -> None:
    """Change one member's row. A file with several `channels` first gets a row for each."""
    file = member.file
    if member.series is not None or str(member.selection):
        raise InputError(f"This site is only a part of {file.name}. Edit the sheet.")
    member_channel = ""
    if len(channels) > 1 or len(sheet.entries_for(file)) > 1:
        member_channel = str(member.lfp)
        for channel in channels:
            sheet.set(file, channel)
    sheet.set(file, member_channel, **{sheet.column(name): text for name, text in values.items()})
