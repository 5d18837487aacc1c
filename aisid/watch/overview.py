"""What the live view shows of an experiment at one moment, and the advice that goes with it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import ASSUMPTIONS, failed
from aisid.data.result import Result
from aisid.setup.grouping import PlannedSite
from aisid.setup.sheet import COLUMNS, EXCLUDE, said
from aisid.watch.actions import Chosen
from aisid.watch.experiment import Experiment


class Row(NamedTuple):
    """A cell, or one of its sites. `results` are the cell's, with its own first."""

    chosen: Chosen
    results: Sequence[Result]
    planned: PlannedSite | None = None
    site: Result | None = None
    growing: bool = False

    def field(self, column: str) -> str:
        if column == "cell" or self.planned is None:
            return self.chosen.cell
        return self.planned.label if column == "site" else said(self.planned.said, column)


class Overview(NamedTuple):
    rows: list[Row]
    newest: Chosen
    tags: list[str]  # the sheet's further columns
    status: str
    trouble: str  # what is not saved, if anything


def overview(experiment: Experiment) -> Overview:
    rows, newest = [], Chosen(experiment.cell)
    for cell in dict.fromkeys([*experiment.planned, experiment.cell]):
        results = experiment.results_of.get(cell, [])
        by_label = {result.label: result for result in results[1:]}
        rows.append(Row(Chosen(cell), results))
        for site in experiment.planned.get(cell, ()):
            files = [experiment.folder.files.get(member.file) for member in site.members]
            growing = any(file and not file.done for file in files)
            result = None if site.excluded else by_label.get(site.label)
            rows.append(Row(Chosen(cell, site.members[0]), results, site, result, growing))
            if any(member.file == experiment.last_file for member in site.members):
                newest = rows[-1].chosen
    names = experiment.live_sheet.sheet.headings
    tags = [name for name in names if name.casefold() not in (*COLUMNS, "condition", EXCLUDE)]
    return Overview(rows, newest, tags, _status(experiment), _trouble(experiment))


def _status(experiment: Experiment) -> str:
    archiver = experiment.archiver
    growing = [file.path.name for file in experiment.folder.files.values() if not file.done]
    parts = [f"Waiting for {growing[0]}" if growing else f"Watching {experiment.folder.path}"]
    if experiment.failed:
        parts.append(f"{len(experiment.failed)} unusable")
    if archiver and archiver.has_saved and not archiver.unsaved and not growing:
        parts.append(f"Saved {'beside' if archiver.obstacle else 'in'} {archiver.archive.name}")
    return ". ".join(reversed(parts))


def _trouble(experiment: Experiment) -> str:
    sheet = experiment.live_sheet
    if sheet.unwritten:
        return f"Your changes are NOT written yet. {sheet.obstacle}"
    return sheet.obstacle or (experiment.archiver and experiment.archiver.error) or ""


def sites_from(file: Path | None, results: Sequence[Result]) -> list[Result]:
    path = str(file.absolute()) if file else None
    return [r for r in results if r.kind == "site" and any(s.path == path for s in r.inputs)]


def advice(site: Result, cell: Result, recording: bool) -> str:
    if more := site.more_spikes.value:
        then = "" if recording else ", then pool them with this site"
        return f"Stay: record about {more} more spikes here{then}."
    if site.verdict == "no_signal":
        return f"Bring the pipette closer, or move on. {cell.advice}"
    if failed(site.checks, Consequence.UNSURE):
        return f"Stay. {ASSUMPTIONS[failed(site.checks, Consequence.UNSURE)[0].name].remedy}"
    return f"Move on from this site. {cell.advice}"
