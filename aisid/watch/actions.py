"""What the keys do. Each writes the sheet, so a restart or `identify` comes to the same result."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from aisid.errors import InputError
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.setup.sheet import EXCLUDE, Sheet, distance_um, said
from aisid.watch.experiment import Experiment

Change = tuple[Sequence[Member], dict[str, str]]


class Chosen(NamedTuple):
    """A row of the table: a cell, or the site that one of its members belongs to."""

    cell: str
    member: Member | None = None


def new_cell(experiment: Experiment, name: str = "") -> str:
    """Start a new cell. A row without a file marks it in the sheet until its first recording."""
    current = experiment.open_cell() or experiment.default_cell
    if not name and current not in experiment.plan():
        return f"{current} has no sites yet, so it is still the new cell."
    name = name or _unused_name(experiment)
    _write(experiment, [], name)
    return f"New cell: {name}."


def begin_cell(experiment: Experiment, chosen: Chosen) -> str:
    """Start a new cell late: the chosen site and those after it were of another cell."""
    cell, sites, site = _find(experiment, chosen)
    if site is sites[0]:
        raise InputError(f"{site.label} is the first site of its cell already.")
    name, moved = _unused_name(experiment), sites[sites.index(site) :]
    is_open = cell == (experiment.open_cell() or experiment.default_cell)
    _write(experiment, [(own.members, {"cell": name}) for own in moved], name * is_open)
    return f"{site.label} and the sites after it are now cell {name}."


def name_cell(experiment: Experiment, chosen: Chosen, name: str) -> str:
    old, cells = chosen.cell, experiment.plan()
    if not name:
        raise InputError("A cell needs a name.")
    if name.casefold() in {other.casefold() for other in cells if other != old}:
        raise InputError(f"There is a cell named {name} already. Press m to move a site into it.")

    def change(sheet: Sheet) -> None:
        for entry in sheet.entries:
            entry |= {"cell": name} if entry.get("cell", "").casefold() == old.casefold() else {}
        if not sheet.entries:
            sheet.set(None, cell=name)

    experiment.edit(change)
    return f"{old} is now {name}."


def give(experiment: Experiment, chosen: Chosen, column: str, text: str) -> str:
    """Set any column of the chosen site's rows."""
    _, sites, site = _find(experiment, chosen)
    if column == "cell" and not text:
        raise InputError("A site needs a cell.")
    cells = {name.casefold(): own for name, own in experiment.plan().items()}
    there = cells.get(text.casefold(), []) if column == "cell" else []
    if any(own != site and own.label.casefold() == site.label.casefold() for own in there):
        raise InputError(f"{text} has a site named {site.label} already. Rename one of them first.")
    if column == "distance_um" and (value := distance_um({column: text})) is not None:
        text = f"{value:g}"
    _write(experiment, [(site.members, {column: text})])
    if column == "site" and any(s.label.casefold() == text.casefold() for s in sites if s != site):
        return f"{site.label} now has the name of {text}, which pools the two."
    name = column.removesuffix("_um")
    if not text:
        return f"{site.label} has no {name}."
    return f"The {name} of {site.label} is now {text}{' µm' * column.endswith('_um')}."


def exclude(experiment: Experiment, chosen: Chosen) -> str:
    site = _find(experiment, chosen)[2]
    _write(experiment, [(site.members, {EXCLUDE: "" if site.excluded else "yes"})])
    return f"{site.label} {'counts again' if site.excluded else 'is excluded'}."


def pool(experiment: Experiment, chosen: Chosen) -> str:
    """Join a file's sites to those before them, electrode by electrode; or part them."""
    _, sites, chosen_site = _find(experiment, chosen)
    file = chosen_site.members[-1].file
    changes: list[Change] = []
    for site in (site for site in sites if any(member.file == file for member in site.members)):
        if len(site.members) > 1:
            own = [member for member in site.members if member.file == file]
            changes.append((own, {"site": f"{file.stem} again" * (site.label == file.stem)}))
            continue
        earlier = [s for s in sites[: sites.index(site)] if not s.excluded]
        if not (before := [s for s in earlier if s.members[0].lfp == site.members[0].lfp]):
            raise InputError("There is no earlier site in this cell to pool with.")
        if site.excluded or said(before[-1].said, "condition") != said(site.said, "condition"):
            raise InputError(
                f"{site.label} is excluded or of another condition, and is not pooled."
            )
        label = before[-1].said.get("site") or before[-1].label
        changes.append(([*before[-1].members, *site.members], {"site": label}))
    _write(experiment, changes)
    if len(chosen_site.members) > 1:
        return f"{file.name} is a site of its own again."
    return f"Pooled into {changes[0][1]['site']}."


def undo(experiment: Experiment) -> str:
    experiment.undo()
    return "The last change is undone."


def _find(experiment: Experiment, chosen: Chosen) -> tuple[str, list[PlannedSite], PlannedSite]:
    """The chosen site, with its cell and that cell's sites. A cell stands for its last site."""
    for cell, sites in experiment.plan().items():
        for site in sites:
            if chosen.member in site.members or (chosen == (cell, None) and site is sites[-1]):
                return cell, sites, site
    raise InputError("That site's file is gone." if chosen.member else "This cell has no site yet.")


def _unused_name(experiment: Experiment) -> str:
    taken = {*experiment.plan(), *(row.get("cell") for row in experiment.live_sheet.sheet.entries)}
    return next(n for i in count(2) if (n := f"{experiment.default_cell}-{i}") not in taken)


def _write(experiment: Experiment, changes: Sequence[Change], opened: str = "") -> None:
    """Change rows of the sheet. New files go on joining the same cell, unless one is `opened`."""
    channels = [str(lfp) for lfp in experiment.options.lfp]
    opened = opened or experiment.open_cell() or experiment.default_cell

    def change(sheet: Sheet) -> None:
        for members, values in changes:
            for file, lfp, series, selection in members:
                if series is not None or str(selection):
                    raise InputError(f"This site is only a part of {file.name}. Edit the sheet.")
                several = len(channels) > 1 or len(sheet.entries_for(file)) > 1
                for channel in channels if several else ():
                    sheet.set(file, channel)
                own = {sheet.column(name): text for name, text in values.items()}
                sheet.set(file, str(lfp) if several else "", **own)
        if not sheet.entries or sheet.entries[-1].get("cell") != opened:
            sheet.set(None, cell=opened)

    experiment.edit(change)
