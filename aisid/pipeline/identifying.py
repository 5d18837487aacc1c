"""The steps of `identify`, end to end."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import chdir
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from aisid.analysis.verdict.cell import judge, named
from aisid.data.result import Result, Trace
from aisid.errors import InputError, listed
from aisid.formats.micrograph import read_micrograph
from aisid.options import Options
from aisid.pipeline.lifting import LiftError
from aisid.pipeline.measuring import Outcome, SiteMeasurer
from aisid.pipeline.reading import OnError, PathName, raising, recordings_among
from aisid.setup.grouping import PlannedSite, folder_name, plan, sheets_for, sites_among
from aisid.setup.lifts import Lifts
from aisid.setup.positions import positions

log = logging.getLogger("aisid")


def identify(
    paths: PathName | Iterable[PathName],
    *,
    cell: str | None = None,
    sheet: PathName | None = None,
    on_error: OnError | None = None,
    without: Collection[str] = (),
    jobs: int = 1,
    on_progress: Callable[[int, int], None] | None = None,
    image: PathName | None = None,
    points: PathName | None = None,
    pixel_um: float | None = None,
    lifted: Mapping[Any, PathName] | None = None,
    **options: Any,
) -> list[Result]:
    """Identify the sites in files and folders: each cell's result, followed by those of its sites.

    `options` are the analysis flags of `aisid identify`, such as `lfp=1`; aisid.toml is not read. A
    file that cannot be used raises `InputError`, unless `on_error` is given to receive it.
    Recordings whose SHA-256 is in `without` are left out. `jobs` processes share the files, and
    `on_progress` receives the number of sites that are done, and their total. `image` is a
    micrograph to draw the sites on, and `points` an ImageJ file that marks them there.

    `lifted` maps a site's label or file to the file that was recorded with the pipette lifted from
    that site, as the sheet's column `reference` does. A lifted file is no site itself.
    """
    measurer = SiteMeasurer(Options(**options), without=without, remember=True)
    report = on_error or raising
    files = recordings_among(paths, (measurer.options.reference, sheet), report)
    sheets = sheets_for(files, Path(sheet) if sheet else None)
    lifts = Lifts(files, sheets, lifted)
    files = sites_among(files, sheets, lifts, report)
    if not files:
        return []
    default = cell or folder_name(files)
    cells = plan(files, sheets, measurer.options, default, measurer.channels, report, lifts=lifts)
    if (image or points) and len(cells) > 1:
        raise InputError(f"One image cannot show {len(cells)} cells. Identify each on its own.")
    picture, pixel_um = read_micrograph(Path(image), pixel_um) if image else (None, pixel_um)
    places = [positions(own, Path(points) if points else None, pixel_um) for own in cells.values()]
    work = [site for planned in cells.values() for site in planned]
    outcomes = enumerate(_measured(measurer, work, jobs), 1)
    results = []
    told: set[str] = set()
    for (name, planned), xy in zip(cells.items(), places, strict=True):
        sites = []
        for site, (done, (measured, notes)) in zip(planned, outcomes, strict=False):
            for note in notes:
                if isinstance(note, str):
                    log.info("%s", note)
                elif not (isinstance(note, LiftError) and str(note) in told):
                    told.add(str(note))  # many sites or electrodes may share one faulty reference
                    report(note)
            if measured:
                sites.append(named(measured, site.label, site.place, site.tags, xy.get(site.label)))
            if on_progress:
                on_progress(done, len(work))
        if sites:
            results += judge(sites, cell if cell and len(cells) == 1 else name)
    if picture and results:
        results[0] = _on_the_image(results, Path(image or ""), picture)
    return results


def _on_the_image(results: list[Result], image: Path, picture: Trace) -> Result:
    """Give the cell's result its micrograph, and a warning of the sites that are not on it."""
    cell, *sites = results
    height_um, width_um = (n * picture.step for n in picture.values.shape[:2])
    off = [
        site.label
        for site in sites
        if "x_um" not in site.measures
        or not (0 <= site.x_um.value <= width_um and 0 <= site.y_um.value <= height_um)
    ]
    warning = (
        f"{listed(off)} cannot be drawn on {image.name}, which spans {width_um:.0f} by "
        f"{height_um:.0f} µm. Give x_um and y_um from its top left corner, or give --points."
    )
    warnings = cell.warnings + (warning,) * bool(off)
    return replace(cell, traces={"micrograph": picture}, warnings=warnings)


def _measured(measurer: SiteMeasurer, work: list[PlannedSite], jobs: int) -> Iterator[Outcome]:
    # The electrodes of one file go to one process, which then reads it once.
    batches = [list(sites) for _, sites in groupby(work, lambda site: site.members[0].file)]
    if min(jobs, len(batches)) <= 1:
        return (measurer.measure(site.members, site.lifted) for site in work)
    from joblib import Parallel, delayed

    measurer.forget()
    parallel = Parallel(min(jobs, len(batches)), return_as="generator")
    each = parallel(delayed(_batch)(measurer, batch, Path.cwd()) for batch in batches)
    return (outcome for outcomes in each for outcome in outcomes)


def _batch(measurer: SiteMeasurer, batch: list[PlannedSite], folder: Path) -> list[Outcome]:
    with chdir(folder):  # a process that is reused keeps its old working folder
        return [measurer.measure(site.members, site.lifted) for site in batch]
