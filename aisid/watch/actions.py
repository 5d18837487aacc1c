"""What the keys do. Each writes the sheet, so a restart or `identify` comes to the same result."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from aisid.errors import InputError
from aisid.setup.grouping import PlannedSite
from aisid.setup.sheet import Sheet, distance_um
from aisid.watch.experiment import Experiment


def new_cell(experiment: Experiment, name: str = "") -> str:
    """Start a new cell. A row without a file marks it in the sheet until its first recording."""
    cells, default = experiment.plan(), experiment.default_cell
    current = experiment.open_cell() or default
    if not name and current not in cells:
        return f"{current} has no sites yet, so it is still the new cell."
    taken = {*cells, *(entry.get("cell") for entry in experiment.live_sheet.sheet.entries)}
    name = name or next(n for i in count(2) if (n := f"{default}-{i}") not in taken)
    # Files there already stay where they are, read or not.
    earlier = [path for path, file in experiment.folder.files.items() if file.done]

    def change(sheet: Sheet) -> None:
        for path in earlier:
            if not sheet.entries_for(path):
                sheet.set(path, cell=current)
        sheet.set(None, cell=name)

    experiment.live_sheet.edit(change)
    experiment.cell, experiment.last_file = name, None
    experiment.refresh()
    return f"New cell: {name}."


def name_cell(experiment: Experiment, name: str) -> str:
    old, cells = experiment.cell, experiment.plan()
    if name in cells and name != old:
        raise InputError(f"There is a cell named {name} already.")
    files = [member.file for site in cells.get(old, ()) for member in site.members]
    opened = experiment.open_cell()

    def change(sheet: Sheet) -> None:
        for file in files:
            sheet.set(file, cell=name)
        for entry in sheet.entries:
            entry |= {"cell": name} if entry.get("cell") == old else {}
        wanted = name if opened in (None, old) else opened
        if not sheet.entries or sheet.entries[-1].get("cell") != wanted:
            sheet.set(None, cell=wanted or name)

    experiment.live_sheet.edit(change)
    experiment.cell = name
    experiment.refresh()
    return f"The cell is now {name}."


def name_site(experiment: Experiment, name: str) -> str:
    site = _last_sites(experiment)[-1]
    pooled = any(s.label == name and s != site for s in experiment.plan()[experiment.cell])
    _set(experiment, [(site, {"site": name})])
    return f"{site.label} is now {'pooled with ' * pooled}{name}."


def name_neurite(experiment: Experiment, name: str) -> str:
    site = _last_sites(experiment)[-1]
    _set(experiment, [(site, {"neurite": name})])
    return f"{site.label} is on {name}."


def give_distance(experiment: Experiment, text: str) -> str:
    site, value = _last_sites(experiment)[-1], distance_um({"distance_um": text})
    _set(experiment, [(site, {"distance_um": "" if value is None else f"{value:g}"})])
    return (
        f"{site.label} has no distance." if value is None else f"{site.label} is {value:g} µm out."
    )


def pool(experiment: Experiment) -> str:
    """Join the last file's sites to those before them, electrode by electrode; or part them."""
    sites, changes = experiment.plan().get(experiment.cell, []), []
    for site in _last_sites(experiment):
        before = [s for s in sites[: sites.index(site)] if s.members[0].lfp == site.members[0].lfp]
        if len(site.members) > 1:
            own = [member for member in site.members if member.file == experiment.last_file]
            stem = own[0].file.stem
            _set(
                experiment,
                [(PlannedSite(stem, own), {"site": "" if site.label != stem else f"{stem} again"})],
            )
            return f"{own[0].file.name} is a site of its own again."
        if not before:
            raise InputError("There is no earlier site in this cell to pool with.")
        label = {"site": before[-1].label}
        changes += [(before[-1], label), (site, label)]
    _set(experiment, changes)
    return f"Pooled into {changes[0][0].label}."


def _last_sites(experiment: Experiment) -> list[PlannedSite]:
    sites = experiment.plan().get(experiment.cell, [])
    last = [site for site in sites if any(m.file == experiment.last_file for m in site.members)]
    if not last:
        raise InputError("This cell has no site yet.")
    return last


def _set(experiment: Experiment, changes: list[tuple[PlannedSite, dict[str, str]]]) -> None:
    channels = [str(lfp) for lfp in experiment.options.lfp]
    cell = {"cell": experiment.cell} if experiment.open_cell() else {}

    def change(sheet: Sheet) -> None:
        for site, values in changes:
            for file, lfp, series, selection in site.members:
                if series is not None or str(selection):
                    raise InputError(
                        f"{site.label} is only a part of a file. Edit it in the sheet."
                    )
                several = len(channels) > 1 or len(sheet.entries_for(file)) > 1
                for channel in channels if several else ():
                    sheet.set(file, channel, **cell)
                sheet.set(file, str(lfp) if several else "", **cell, **values)

    experiment.live_sheet.edit(change, check=experiment.plan)
    experiment.refresh()


class Action(NamedTuple):
    hint: str
    run: Callable[..., str]
    prompt: str | None = None  # for the text that `run` takes


ACTIONS = {
    "n": Action("new cell", new_cell),
    "c": Action("cell name", name_cell, "Name of this cell"),
    "s": Action("site name", name_site, "Name of site {site}"),
    "u": Action("neurite", name_neurite, "Neurite of {site}"),
    "d": Action("distance", give_distance, "Distance of {site} from the soma, in µm"),
    "p": Action("pool", pool),
}
