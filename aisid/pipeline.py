"""From files to results: the steps of `identify`, end to end."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from aisid.analysis.average.averaging import Average, average
from aisid.analysis.average.combining import pool, subtract
from aisid.analysis.site.cautions import ADVISED_SPIKES
from aisid.analysis.site.measuring import Site, measure_site
from aisid.analysis.spikes.finding import find_spikes
from aisid.analysis.verdict.cell import classify, judge, named
from aisid.data.recording import Recording
from aisid.data.result import Measure, Result
from aisid.errors import InputError, blaming
from aisid.files.finding import expanded, is_sheet
from aisid.formats.reading import read_file, recordings_in
from aisid.formats.through_neo import from_neo
from aisid.options import Options
from aisid.plugin_host import installed
from aisid.setup.grouping import Member, folder_name, plan, sheets_for

log = logging.getLogger("aisid")

# What a site gains with its verdict and in JSON, after the plugins have had their turn.
_NAMED_LATER = ("verdict", "on_ais", "reason", "threshold_method", "more_spikes", "dropped")

PathName = str | PathLike[str]
OnError = Callable[[InputError], None]
Outcome = tuple[Site | None, list[InputError | str]]


def read(
    source: PathName | Any, *, series: int | str | None = None, rate_hz: float | None = None
) -> Recording:
    """Read a file, or convert a neo Block, Segment, AnalogSignal or list of AnalogSignals.

    `series` chooses among those of a PatchMaster or NWB file, by number or name. `rate_hz` is the
    sampling rate of a .mat or .npy file that states none.
    """
    if isinstance(source, str | PathLike):
        return read_file(Path(source), installed().readers(), series, rate_hz)
    return from_neo(source)


def identify(
    paths: PathName | Iterable[PathName],
    *,
    cell: str | None = None,
    sheet: PathName | None = None,
    on_error: OnError | None = None,
    without: Collection[str] = (),
    jobs: int = 1,
    on_progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> list[Result]:
    """Identify the sites in files and folders: each cell's result, followed by those of its sites.

    `options` are the analysis keys of aisid.toml, such as `lfp=1`; that file is not read. A file
    that cannot be used raises `InputError`, unless `on_error` is given to receive it. Recordings
    whose SHA-256 is in `without` are left out. `jobs` processes share the sites, and
    `on_progress` receives the number that are done, and their total.
    """
    measurer = SiteMeasurer(Options(**options), without=without)
    report = on_error or _raise
    listed = recordings_among(paths, (measurer.options.reference, sheet), report)
    if not listed:
        return []
    sheets = sheets_for(listed, Path(sheet) if sheet else None)
    cells = plan(listed, sheets, measurer.options, cell or folder_name(listed))
    work: list[Sequence[Member]] = [site.members for planned in cells.values() for site in planned]
    outcomes = enumerate(_measured(measurer, work, jobs), 1)
    results = []
    for name, planned in cells.items():
        sites = []
        for site, (done, (measured, notes)) in zip(planned, outcomes, strict=False):
            for note in notes:
                report(note) if isinstance(note, InputError) else log.info("%s", note)
            if measured:
                sites.append(named(measured, site.label, site.place, site.tags))
            if on_progress:
                on_progress(done, len(work))
        if sites:
            results += judge(sites, cell if cell and len(cells) == 1 else name)
    return results


def recordings_among(
    paths: PathName | Iterable[PathName], others: Iterable[PathName | None], report: OnError
) -> list[Path]:
    """List the recordings that `paths` stand for, each once.

    The sheet and the reference are left out, since a folder or a wildcard may include them.
    """
    files: dict[Path, Path] = {}
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        try:
            for file in expanded(Path(path), installed().readers(), recordings_in):
                files.setdefault(file.resolve(), file)
        except InputError as error:
            report(error)
    apart = {Path(other).resolve() for other in others if other}
    kept = [f for where, f in files.items() if where not in apart and not is_sheet(f)]
    if files and not kept:
        report(InputError("There is no recording to analyse besides the sheet or the reference."))
    return kept


def _measured(measurer: SiteMeasurer, work: list[Sequence[Member]], jobs: int) -> Iterable[Outcome]:
    if min(jobs, len(work)) <= 1:
        return map(measurer.measure, work)
    from joblib import Parallel, delayed

    # A process that is reused keeps its old working folder.
    work = [[member._replace(file=member.file.absolute()) for member in site] for site in work]
    parallel = Parallel(min(jobs, len(work)), return_as="generator")
    return parallel(delayed(measurer.measure)(members) for members in work)


def _raise(error: InputError) -> None:
    raise error


class SiteMeasurer:
    """Measures sites with one set of options, reading the reference only once."""

    def __init__(
        self,
        options: Options,
        read: Callable[..., Recording] = read,
        without: Collection[str] = (),
    ) -> None:
        self.options = options
        self._read, self._without = read, without
        self._references: dict[int | str | None, Average] = {}
        for lfp in options.lfp or [None]:
            self._reference(lfp)  # a bad one spoils every site, so it stops the run at once

    def measure(self, members: Sequence[Member]) -> Outcome:
        """Pool the usable members of a site, and measure it.

        Return the site, or None if that fails, with an error or a note for whatever was left out.
        """
        notes: list[InputError | str] = []
        averages: dict[Any, Average] = {}
        for member in members:
            try:
                averaged = self._average(member)
                if averaged.inputs[0].sha256 in self._without:
                    notes.append(f"{member.file.name} is excluded in the archive, and left out.")
                elif (twin := averages.setdefault(_content(averaged), averaged)) is not averaged:
                    raise InputError(
                        f"{member.file.name} is a copy of {Path(twin.inputs[0].path).name}, so "
                        "pooling it would count each spike twice. Remove it."
                    )
            except InputError as error:
                notes.append(error)
        if not averages:
            return None, notes
        try:
            with blaming(members[0].file.name):
                pooled = pool(list(averages.values()))
                if reference := self._reference(members[0].lfp):
                    pooled = subtract(pooled, reference)
                site = measure_site(pooled, self.options.rule, self.options.threshold)
                return replace(site, result=_with_plugin_measures(site.result, pooled)), notes
        except InputError as error:
            return None, [*notes, error]

    def _reference(self, lfp: int | str | None) -> Average | None:
        if self.options.reference and lfp not in self._references:
            self._references[lfp] = bath = self._average(Member(self.options.reference, lfp))
            if bath.n_spikes < ADVISED_SPIKES:
                log.warning(
                    "The reference has only %d spikes; its noise goes into every site.",
                    bath.n_spikes,
                )
            if classify(bath).verdict == "ais":
                log.warning("The reference looks like the AIS. It should be recorded in the bath.")
        return self._references.get(lfp)

    def _average(self, member: Member) -> Average:
        o = self.options
        with blaming(member.file.name):
            recording = self._read(member.file, series=member.series, rate_hz=o.rate_hz)
            return average(
                recording,
                find_spikes(recording, vm=o.vm, vm_scale=o.vm_scale, trigger_mv=o.trigger_mv),
                lfp=member.lfp,
                lfp_scale=o.lfp_scale,
                invert_lfp=o.invert_lfp,
                lfp_delay_us=o.lfp_delay_us,
                before_ms=o.before_ms,
                mains=o.mains,
                clean=o.rule != "published",
            )


def _with_plugin_measures(result: Result, averaged: Average) -> Result:
    """Add the measures from the plugins' `aisid_site_measures` hooks to a site's result.

    The setting `plugin_measures` lists what was added, so that reports know to show it.
    """
    measures, versions = dict(result.measures), dict(result.versions)

    def checked(answer: Mapping[str, Measure]) -> dict[str, Measure]:
        for name, measure in answer.items():
            if not (isinstance(name, str) and isinstance(measure, Measure)):
                raise TypeError(f"{name!r} should be a name with an aisid.Measure")
            if name in measures or name in _NAMED_LATER or name in result.as_dict():
                raise ValueError(f"a site has {name!r} already")
        return dict(answer)

    answers = installed().answers("aisid_site_measures", checked, average=averaged, site=result)
    for plugin, added in answers:
        measures |= added
        versions[f"plugin {plugin.name}"] = plugin.version
    if not (names := [name for name in measures if name not in result.measures]):
        return result
    settings = {**result.settings, "plugin_measures": names}
    return replace(result, measures=measures, settings=settings, versions=versions)


def _content(averaged: Average) -> object:
    return replace(averaged.inputs[0], path="")
