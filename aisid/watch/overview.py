"""What the live view shows of an experiment at one moment, and the advice that goes with it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from aisid.data.findings import Kind
from aisid.data.result import Result
from aisid.setup.grouping import PlannedSite
from aisid.setup.members import Member
from aisid.setup.sheet import COLUMNS, EXCLUDE, ROLE, said
from aisid.watch.actions import Chosen
from aisid.watch.drug_follower import Outcome
from aisid.watch.experiment import Experiment


class Row(NamedTuple):
    """A cell, or one of its sites. `results` are the cell's, with its own first."""

    chosen: Chosen
    results: Sequence[Result]
    planned: PlannedSite | None = None  # None in a cell's row
    site: Result | None = None  # None also if the site is excluded or unusable
    growing: bool = False
    course: Outcome = None  # the site through time, under a drug or before one

    def field(self, column: str) -> str:
        """What the row has in a column of the sheet. A cell's row has only its name."""
        if column == "cell" or self.planned is None:
            return self.chosen.cell
        if column == "site":
            return self.planned.label
        return said(self.planned.said, column)

    def is_for(self, chosen: Chosen) -> bool:
        """Whether this is the row that was chosen, which may since have been pooled or moved."""
        if self.planned and chosen.member:
            return self.planned.holds(chosen.member)
        return self.chosen == chosen


class Overview(NamedTuple):
    rows: list[Row]
    newest: Chosen  # the site of the last file, or else the cell in hand
    tags: list[str]  # the sheet's further columns
    status: str
    trouble: str  # what is not saved, if anything


def overview(experiment: Experiment, courses: Mapping[Member, Outcome] | None = None) -> Overview:
    rows = []
    for cell in dict.fromkeys([*experiment.planned, experiment.cell]):
        rows += _rows_of_cell(experiment, cell, courses or {})
    names = experiment.live_sheet.sheet.headings
    no_tags = (*COLUMNS, "condition", EXCLUDE, ROLE)
    return Overview(
        rows=rows,
        newest=_newest(experiment, rows),
        tags=[name for name in names if name.casefold() not in no_tags],
        status=_status(experiment),
        trouble=_trouble(experiment),
    )


def _rows_of_cell(
    experiment: Experiment, cell: str, courses: Mapping[Member, Outcome]
) -> list[Row]:
    """The cell's own row, followed by one for each of its sites."""
    results = experiment.results_of.get(cell, [])
    by_label = {result.label: result for result in results[1:]}
    rows = [Row(Chosen(cell), results)]
    for planned in experiment.planned.get(cell, ()):
        files = [experiment.folder.files.get(member.file) for member in planned.members]
        site = None if planned.excluded else by_label.get(planned.label)
        row = Row(
            chosen=Chosen(cell, planned.members[0]),
            results=results,
            planned=planned,
            site=site,
            growing=any(file and not file.done for file in files),
            course=courses.get(planned.members[0]),
        )
        rows.append(row)
    return rows


def _newest(experiment: Experiment, rows: Sequence[Row]) -> Chosen:
    last_file = experiment.last_file
    for row in reversed(rows):
        if row.planned and any(member.file == last_file for member in row.planned.members):
            return row.chosen
    return Chosen(experiment.cell)


def _status(experiment: Experiment) -> str:
    archiver = experiment.archiver
    growing = [file.path.name for file in experiment.folder.files.values() if not file.done]
    parts = []
    if archiver and archiver.has_saved and not archiver.unsaved and not growing:
        where = "beside" if archiver.obstacle else "in"
        parts.append(f"Saved {where} {archiver.archive.name}")
    if experiment.failed:
        parts.append(f"{len(experiment.failed)} unusable")
    if growing:
        parts.append(f"Waiting for {growing[0]}")
    else:
        parts.append(f"Watching {experiment.folder.path}")
    return ". ".join(parts)


def _trouble(experiment: Experiment) -> str:
    sheet = experiment.live_sheet
    if sheet.unwritten:
        return f"Your changes are NOT written yet. {sheet.obstacle}"
    if sheet.obstacle:
        return sheet.obstacle
    if experiment.archiver and experiment.archiver.error:
        return experiment.archiver.error
    return ""


def sites_from(file: Path, results: Sequence[Result]) -> list[Result]:
    """The results of the sites that were measured from a file."""
    path = str(file.absolute())
    sites = [result for result in results if result.kind == Kind.SITE]
    return [site for site in sites if any(source.path == path for source in site.inputs)]
