"""The steps of `identify`, end to end."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import chdir
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict.cell import judge, named
from aisid.data.namesakes import tell_cells_apart
from aisid.data.result import Result, Trace
from aisid.data.results import Results
from aisid.errors import InputError, listed
from aisid.options import Options
from aisid.pipeline.failures import Failures, OnError
from aisid.pipeline.lifting import LiftError
from aisid.pipeline.measuring import Outcome, SiteMeasurer
from aisid.pipeline.reading import PathName, optional_path, recordings_among
from aisid.setup.grouping import PlannedSite, folder_name, plan, sheets_for, sites_among
from aisid.setup.lifts import Lifts
from aisid.setup.positions import positions

log = logging.getLogger("aisid")

OnProgress = Callable[[int, int], None]


def identify(
    paths: PathName | Iterable[PathName],
    *,
    cell: str | None = None,
    sheet: PathName | None = None,
    on_error: OnError | None = None,
    without: Collection[str] = (),
    jobs: int = 1,
    on_progress: OnProgress | None = None,
    image: PathName | None = None,
    points: PathName | None = None,
    pixel_um: float | None = None,
    lifted: Mapping[Any, PathName] | None = None,
    **options: Any,
) -> Results:
    """Tell which of a cell's sites is on the AIS, as `aisid identify` does.

    A file that cannot be used costs only itself. Its error is logged, and is listed in the `errors`
    of what is returned.

    Parameters
    ----------
    paths
        Files, folders or wildcards. They are the sites of one cell, unless a sheet says otherwise.
    cell
        The cell's name. By default it comes from the sheet or the folder.
    sheet
        The table that names each file's cell and site. By default it is sites.csv beside the files.
    on_error
        A function that receives each `InputError` in place of the log. It may raise it, to stop.
    without
        The SHA-256 hashes of recordings to leave out.
    jobs
        How many processes share the files.
    on_progress
        A function that receives the number of sites that are done, and their total.
    image
        A micrograph of the cell, on which its figure draws the sites.
    points
        An ImageJ file that marks the sites on that image.
    pixel_um
        The size of the image's pixels, in µm, if the file does not state it.
    lifted
        For a site's label or file, the file that was recorded with the pipette lifted from it, as
        the sheet's column `reference` gives it. A lifted file is no site itself.
    **options
        The command's analysis flags, such as `lfp=1` or `junction_mv=12`. aisid.toml is not read.

    Returns
    -------
    Results
        Each cell's result, followed by those of its sites.

    Raises
    ------
    InputError
        If an argument or the sheet is wrong, or if no file can be used and there is no `on_error`.

    Examples
    --------
    >>> import aisid
    >>> results = aisid.identify("electrodes")
    >>> results.cell.ais_site
    'simulated_4'
    >>> results["simulated_4"].verdict
    'ais'
    """
    measurer = SiteMeasurer(Options.of(options), without=without, remember=True)
    failures = Failures(on_error)
    cells = _plan(paths, measurer, failures.report, cell=cell, sheet=sheet, lifted=lifted)
    if not cells:
        return failures.beside([])
    if (image or points) and len(cells) > 1:
        raise InputError(f"One image cannot show {len(cells)} cells. Identify each on its own.")
    picture = None
    if image:
        from aisid.formats.micrograph import read_micrograph

        picture, pixel_um = read_micrograph(Path(image), pixel_um)
    xy_um = {
        name: positions(sites, optional_path(points), pixel_um) for name, sites in cells.items()
    }
    work = [site for planned in cells.values() for site in planned]
    measured = _reported(_measured(measurer, work, jobs), len(work), failures.report, on_progress)
    results: list[Result] = []
    for name, planned in cells.items():
        results += _judged(name, planned, measured, xy_um[name])
    if picture and results:
        results[0] = on_the_image(results, picture)
    return failures.beside(results)


def _plan(
    paths: PathName | Iterable[PathName],
    measurer: SiteMeasurer,
    report: OnError,
    *,
    cell: str | None,
    sheet: PathName | None,
    lifted: Mapping[Any, PathName] | None,
) -> dict[str, list[PlannedSite]]:
    """Find the files, and group them into the sites of each cell."""
    options = measurer.options
    files = recordings_among(paths, (options.reference, sheet), report)
    sheets = sheets_for(files, optional_path(sheet))
    lifts = Lifts(files, sheets, lifted)
    files = sites_among(files, sheets, lifts, report)
    if not files:
        return {}
    default_name = cell or folder_name(files)
    cells = plan(files, sheets, options, default_name, measurer.channels, report, lifts=lifts)
    for name, sites in cells.items():
        _require_one_cell(name, sites)
    if cell and len(cells) == 1:  # the caller's name comes before the sheet's
        return dict(zip([cell], cells.values(), strict=True))
    return cells


def _require_one_cell(name: str, sites: Sequence[PlannedSite]) -> None:
    """Raise if sites that share a cell's name are of different animals, slices or the like."""
    tags = dict.fromkeys(tag for site in sites for tag in site.tags)
    columns = {tag: [site.tags.get(tag, "") for site in sites] for tag in tags}
    cells = tell_cells_apart([name] * len(sites), columns, trust_names=True)
    if cells.told_apart:
        raise InputError(
            f"The sites of {name} differ in {' and '.join(cells.told_apart[name])}, so they "
            "cannot be one cell. Identify each folder on its own, or give the cells different "
            "names in the sheet."
        )


def _measured(measurer: SiteMeasurer, work: list[PlannedSite], jobs: int) -> Iterator[Outcome]:
    # The electrodes of one file go to one process, which then reads it once.
    batches = [list(sites) for _, sites in groupby(work, lambda site: site.members[0].file)]
    n_processes = min(jobs, len(batches))
    if n_processes <= 1:
        for site in work:
            yield measurer.measure(site.members, site.lifted)
        return
    from joblib import Parallel, delayed

    measurer.forget()
    parallel = Parallel(n_processes, return_as="generator")
    for outcomes in parallel(delayed(_batch)(measurer, batch, Path.cwd()) for batch in batches):
        yield from outcomes


def _batch(measurer: SiteMeasurer, batch: list[PlannedSite], folder: Path) -> list[Outcome]:
    with chdir(folder):  # a process that is reused keeps its old working folder
        return [measurer.measure(site.members, site.lifted) for site in batch]


def _reported(
    outcomes: Iterable[Outcome], total: int, report: OnError, on_progress: OnProgress | None
) -> Iterator[Site | None]:
    """Tell of each site's notes, errors and progress, and yield the site if it was measured."""
    told: set[str] = set()
    for done, (site, notes) in enumerate(outcomes, 1):
        for note in notes:
            if isinstance(note, str):
                log.info("%s", note)
            elif not (isinstance(note, LiftError) and str(note) in told):
                told.add(str(note))  # many sites or electrodes may share one faulty reference
                report(note)
        if on_progress:
            on_progress(done, total)
        yield site


def _judged(
    cell: str,
    planned: Sequence[PlannedSite],
    measured: Iterator[Site | None],
    xy_um: Mapping[str, tuple[float, float]],
) -> list[Result]:
    """Take one cell's sites from those that are being measured, and judge them together."""
    sites = []
    for as_planned, site in zip(planned, measured, strict=False):
        if site:
            label = as_planned.label
            sites.append(named(site, label, as_planned.place, as_planned.tags, xy_um.get(label)))
    return judge(sites, cell) if sites else []


def on_the_image(results: list[Result], picture: Trace) -> Result:
    """Give the cell's result its micrograph, and a warning of the sites that are not on it."""
    cell, *sites = results
    height_um, width_um = (n_pixels * picture.step for n_pixels in picture.values.shape[:2])

    def is_on_it(site: Result) -> bool:
        if "x_um" not in site.measures:
            return False
        return bool(0 <= site.x_um.value <= width_um and 0 <= site.y_um.value <= height_um)

    warnings = list(cell.warnings)
    if outside := [site.label for site in sites if not is_on_it(site)]:
        warnings.append(
            f"{listed(outside)} cannot be drawn on the image, which spans {width_um:.0f} by "
            f"{height_um:.0f} µm. Give x_um and y_um from its top left corner, or give --points."
        )
    return replace(cell, traces={"micrograph": picture}, warnings=tuple(warnings))
