"""What the keys do. Each writes the sheet, so a restart or `identify` comes to the same result.

An action returns the sentence that the view then shows, or raises `InputError` if it cannot act.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from aisid.data.conditions import is_control
from aisid.errors import InputError
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.setup.sheet import BATH, EXCLUDE, ROLE, Sheet, distance_um, is_bath, said
from aisid.watch import day
from aisid.watch.entering import OF_THE_DAY, keep_open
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
        return f"No new cell was started, because {current} has no sites yet."
    name = name or _unused_name(experiment)
    _write(experiment, [], opened=name)
    return f"New cell: {name}."


def begin_cell(experiment: Experiment, chosen: Chosen) -> str:
    """Start a new cell late: the chosen site and those after it were of another cell."""
    site, cell, cell_sites = _find(experiment, chosen)
    if site is cell_sites[0]:
        raise InputError(f"{site.label} is the first site of its cell already.")
    name = _unused_name(experiment)
    index = cell_sites.index(site)
    moved_sites = cell_sites[index:]
    changes = [_Change(moved.members, {"cell": name}) for moved in moved_sites]
    changes += _without_inherited(moved_sites, earlier=cell_sites[:index])
    if cell == experiment.cell_for_new_files():
        _write(experiment, changes, opened=name)
    else:
        _write(experiment, changes)
    return f"{site.label} and the sites after it are now cell {name}."


def _without_inherited(
    sites: Sequence[PlannedSite], earlier: Sequence[PlannedSite]
) -> list[_Change]:
    """Clear the condition that the first sites of a new cell took from the cell before."""
    earlier = [site for site in earlier if not is_bath(site.said)]
    if not earlier or not _condition(earlier[-1]):
        return []
    heirs = _while_under(_condition(earlier[-1]), sites)
    return [_Change(heir.members, {"condition": ""}) for heir in heirs]


def _while_under(condition: str, sites: Sequence[PlannedSite]) -> list[PlannedSite]:
    """The first of these sites, up to one that has another condition."""
    return list(takewhile(lambda site: _condition(site) == condition, sites))


def _condition(site: PlannedSite) -> str:
    return said(site.said, "condition")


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
        return _move(experiment, site, cell_sites, cell=text)
    if column == "condition" and not is_control(text):
        return _treat(experiment, site, cell_sites, condition=text)
    if column == "distance_um":
        text = _as_distance(text)
    _write(experiment, [_Change(site.members, {column: text})])
    if column == "site" and _has_other_site(cell_sites, label=text, besides=site):
        return f"{site.label} is now named {text}, like another site, so the two are pooled."
    if site.has_stayed and _condition(site) and not _control_of(experiment, site.members[0]):
        return f"{site.label} now counts as another site, which has no control. Press z to undo."
    return _what_is_given(site, column, text)


def _as_distance(text: str) -> str:
    distance = distance_um({"distance_um": text})
    if distance is None:
        return text
    return f"{distance:g}"


def _what_is_given(site: PlannedSite, column: str, text: str) -> str:
    name = column.removesuffix("_um")
    if not text:
        return f"{site.label} has no {name}."
    if column.endswith("_um"):
        text += " µm"
    return f"The {name} of {site.label} is now {text}."


def _treat(
    experiment: Experiment, site: PlannedSite, cell_sites: list[PlannedSite], condition: str
) -> str:
    """Mark a site and those that came after it in the same solution, and name their control."""
    treated = _while_under(_condition(site), cell_sites[cell_sites.index(site) :])
    _write(experiment, [_Change(each.members, {"condition": condition}) for each in treated])
    member = site.members[0]
    marked = f"The condition is {condition} from {member.file.stem} on"
    if control := _control_of(experiment, member):
        return f"{marked}, with {control} as its control."
    return f"{marked}. This site has no control."


def _control_of(experiment: Experiment, member: Member) -> str:
    """The label of the site that a recording was made at, if that site has a control."""
    site = _find(experiment, Chosen("", member)).site
    for spot in site.spots.values():
        if any(is_control(said(entry, "condition")) for entry in spot.entries.values()):
            return spot.label
    return ""


def _move(
    experiment: Experiment, site: PlannedSite, cell_sites: list[PlannedSite], cell: str
) -> str:
    """A site takes the animal of the cell that it joins. One that starts a cell starts clean."""
    _require_room(experiment, site, cell)
    values = {"cell": cell}
    for column in OF_THE_DAY:
        if value := day.value_for(experiment, cell, column):
            values[column] = value
    changes = [_Change(site.members, values)]
    if cell.casefold() not in map(str.casefold, experiment.plan()):
        changes += _without_inherited([site], earlier=cell_sites[: cell_sites.index(site)])
    _write(experiment, changes)
    return f"The cell of {site.label} is now {cell}."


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
    if is_bath(site.said):
        raise InputError(f"{site.label} is the bath. Press r first, to make it a site again.")
    if site.excluded:
        _write(experiment, [_Change(site.members, {EXCLUDE: ""})])
        return f"{site.label} is included again."
    _write(experiment, [_Change(site.members, {EXCLUDE: "yes"})])
    return f"{site.label} is excluded."


def lift(experiment: Experiment, chosen: Chosen) -> str:
    """Make the chosen file the lifted reference of the site before it, or take a site's back."""
    site, _, cell_sites = _find(experiment, chosen)
    file = site.members[-1].file
    if site.lifted:
        changes = [_Change(each.members, {"reference": ""}) for each in _with(file, cell_sites)]
        _write(experiment, changes)
        return f"The lifted file of {site.label} is a site of its own again."
    partners = _sites_before(experiment, file, cell_sites)
    changes = []
    for partner in partners:
        at_the_site = [member for member in partner.members if member.file != file]
        changes.append(_Change(at_the_site, {"reference": experiment.live_sheet.sheet.name(file)}))
    _write(experiment, changes)
    return f"{file.name} is now the lifted recording of {partners[0].label}."


def _sites_before(
    experiment: Experiment, file: Path, cell_sites: Sequence[PlannedSite]
) -> list[PlannedSite]:
    """The sites of the last file that counts before this one. Raise unless they can take a lift."""
    counted = {member.file for site in cell_sites if not site.excluded for member in site.members}
    in_order = [path for path in experiment.folder.files if path in counted]
    if file not in in_order[1:]:
        raise InputError(
            f"{file.name} cannot be a lifted recording: it is left out, or no site of this cell "
            "comes before it."
        )
    sites = _with(in_order[in_order.index(file) - 1], cell_sites)
    if any(site.lifted for site in sites):
        raise InputError(f"{sites[0].label} has a lifted file already. Press l there first.")
    return sites


def bath(experiment: Experiment, chosen: Chosen) -> str:
    """Make the chosen file the bath of its cell, in place of any other; or a site again."""
    site, cell, cell_sites = _find(experiment, chosen)
    file = site.members[-1].file
    members = [member for each in cell_sites for member in each.members if member.file == file]
    if is_bath(site.said):
        _write(experiment, [_Change(members, {ROLE: ""})])
        return f"{file.name} is a site again."
    if not experiment.folder.files[file].done:
        raise InputError(f"{file.name} is still being recorded. Press r when it is finished.")
    former = [each for each in cell_sites if is_bath(each.said)]
    changes = [_Change(each.members, {ROLE: "", EXCLUDE: "yes"}) for each in former]
    _write(experiment, [*changes, _Change(members, {ROLE: BATH})])
    return f"{file.name} is the bath, and is subtracted from the sites of {cell}."


def _with(file: Path, sites: Sequence[PlannedSite]) -> list[PlannedSite]:
    """The sites that hold a file: one for each of its electrodes."""
    return [site for site in sites if any(member.file == file for member in site.members)]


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
    return f"The file is now pooled with site {changes[0].values['site']}."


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
    if site.excluded or _condition(partner) != _condition(site):
        raise InputError(
            f"{site.label} cannot be pooled, as it is excluded or has another condition."
        )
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
            if site.holds(chosen.member):
                return _Found(site, cell, cell_sites)
    raise InputError("That site's file is no longer in the folder.")


def _unused_name(experiment: Experiment) -> str:
    """The folder's name with the date and the cell's number, as in rig2-26122403.

    The digits are one run, by which `folder_behind` knows that the user did not give the name.
    Cells of two rigs are then told apart by their folders.
    """
    in_sheet = [entry.get("cell", "") for entry in experiment.live_sheet.sheet.entries]
    taken = {name.casefold() for name in (*experiment.plan(), *in_sheet) if name}
    stem = f"{experiment.default_cell}-{date.today():%y%m%d}"
    number = len(taken) + 1
    while f"{stem}{number:02}".casefold() in taken:
        number += 1
    return f"{stem}{number:02}"


def _write(experiment: Experiment, changes: Sequence[_Change], opened: str = "") -> None:
    """Change rows of the sheet. New files go on joining the same cell, unless one is `opened`."""
    channels = [str(lfp) for lfp in experiment.options.lfp]
    opened = opened or experiment.cell_for_new_files()

    def apply(sheet: Sheet) -> None:
        for change in changes:
            for member in change.members:
                _write_row(sheet, member, change.values, channels=channels)
        keep_open(sheet, opened)

    experiment.edit(apply)


def _write_row(
    sheet: Sheet, member: Member, values: dict[str, str], *, channels: Sequence[str]
) -> None:
    """Change one member's row. A file with several `channels` first gets a row for each."""
    file = member.file
    if member.series is not None or str(member.selection):
        raise InputError(
            f"This site is only a part of {file.name}, so this key cannot change it. Edit the "
            "sheet instead."
        )
    member_channel = ""
    if len(channels) > 1 or len(sheet.entries_for(file)) > 1:
        member_channel = str(member.lfp)
        for channel in channels:
            sheet.set(file, channel)
    sheet.set(file, member_channel, **{sheet.column(name): text for name, text in values.items()})
