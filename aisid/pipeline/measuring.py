"""From the files of one site to its measures."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from aisid.analysis.average.averaging import Averager
from aisid.analysis.average.combining import pool, subtract
from aisid.analysis.average.elsewhere import from_mean_trace
from aisid.analysis.average.mean import Average, blocks_of
from aisid.analysis.site.landmarks import Landmarks
from aisid.analysis.site.measuring import Site, measure_site
from aisid.analysis.spikes.channels import ConstantChannelError, choose_lfp, choose_vm, electrodes
from aisid.analysis.spikes.finding import Spikes, detections_of, find_spikes
from aisid.analysis.spikes.shape import spike_shape
from aisid.analysis.verdict.cell import classify
from aisid.data.findings import Verdict
from aisid.data.kinds import SiteResult
from aisid.data.recording import Recording
from aisid.data.result import Array, Measure, Result
from aisid.errors import InputError, blaming
from aisid.options import Options
from aisid.pipeline.lifting import lifted_average
from aisid.pipeline.reading import read
from aisid.plugin_host import installed
from aisid.setup.members import Channels, Member

log = logging.getLogger("aisid")

# What a site gains with its verdict and in JSON, after the plugins have had their turn.
_NAMED_LATER = ("verdict", "on_ais", "reason", "decided_by", "evidence", "more_spikes", "dropped")

Note = InputError | str  # why something was left out


class Outcome(NamedTuple):
    site: Site | None  # None if it could not be measured
    notes: list[Note]


def spikes_of(recording: Recording, options: Options) -> Spikes:
    return find_spikes(
        recording,
        vm=options.vm,
        vm_scale=options.vm_scale,
        trigger_mv=options.trigger_mv,
        first_spike=options.first_spike,
        bridge_mohm=options.bridge_mohm,
        junction_mv=options.junction_mv,
    )


def shape_of(recording: Recording, options: Options) -> Result:
    """The result of `aisid spikes`, for a recording that was read with these options."""
    result = spike_shape(recording, spikes_of(recording, options), threshold=options.threshold)
    return replace(result, settings={**result.settings, **reading_settings(options)})


def reading_settings(options: Options) -> dict[str, Any]:
    """What it takes to repeat an analysis, beyond the settings that its steps record."""
    settings: dict[str, Any] = {}
    if options.rate_hz is not None:
        settings["rate_hz"] = options.rate_hz
    return settings


class SiteMeasurer:
    """Measures sites with one set of options, reading the reference only once.

    With `remember`, the last site's file and its lifted one stay open, so that their electrodes
    share one reading and one search for spikes. That is wrong for files that may still grow.
    `clean` says whether the LFP is cleaned. By default it is, unless the rule is the published one.
    """

    def __init__(
        self,
        options: Options,
        read: Callable[..., Recording] = read,
        without: Collection[str] = (),
        remember: bool = False,
        clean: bool | None = None,
    ) -> None:
        if clean is None:
            clean = options.rule != "published"
        self.options = options
        self._without = without
        self._site_files = _FileAverager(options, read, remember=remember, clean=clean)
        self._lifted_files = _FileAverager(options, read, remember=remember, clean=clean)
        self._references: dict[Member, Average] = {}
        self.forget()
        if not options.many_lfps:
            for lfp in options.lfp or [None]:
                self._reference(lfp)  # a bad one spoils every site, so it stops the run at once

    def forget(self) -> None:
        self._site_files.forget()
        self._lifted_files.forget()
        self._last_vm: Array | None = None
        self._last_marks: Landmarks | None = None

    def recording(self, member: Member) -> Recording:
        """Read a member's file, and select what the flags and the sheet ask for."""
        return self._site_files.recording(member)

    def channels(self, member: Member) -> Channels:
        """The names of a file's channels, and which of them could be electrodes."""
        with blaming(member.file.name):
            recording = self.recording(member)
            vm = choose_vm(recording, self.options.vm, self.options.vm_scale)
        names = [channel.name for channel in recording.channels]
        return Channels(names, electrodes(recording, vm, self.options.lfp_scale))

    def measure(
        self, members: Sequence[Member], lifted: Mapping[Member, Member] | None = None
    ) -> Outcome:
        """Pool the usable members of a site, and measure it with their `lifted` recordings."""
        notes: list[Note] = []
        averages = self._averages(members, notes)
        if not averages:
            return Outcome(site=None, notes=notes)
        lifted = lifted or {}
        lifts = [lifted[member] for member in averages if member in lifted]
        try:
            with blaming(members[0].file.name):
                pooled = pool(list(averages.values()))
                bath = self._reference(members[0].lfp, members[0].bath)
                if bath:
                    pooled = subtract(pooled, bath)
                off_site, errors = lifted_average(lifts, self._lifted_files.average, pooled, bath)
                notes += errors
                return Outcome(site=self._site(pooled, off_site), notes=notes)
        except InputError as error:
            return Outcome(site=None, notes=[*notes, error])

    def _averages(self, members: Sequence[Member], notes: list[Note]) -> dict[Member, Average]:
        """Average each member that can be used, and add to `notes` why any other cannot."""
        averages: dict[Member, Average] = {}
        for member in members:
            try:
                average = self._site_files.average(member)
                if average.inputs[0].sha256 in self._without:
                    notes.append(
                        f"{member.file.name} is excluded in the archive, so it is left out."
                    )
                    continue
                _require_no_copy(member, average, averages.values())
                averages[member] = average
            except InputError as error:
                # Every array has dead electrodes, and `all` did not ask for those.
                if isinstance(error, ConstantChannelError) and self.options.many_lfps:
                    notes.append(
                        f"{member.lfp} is constant, like a dead electrode, so it is left out."
                    )
                else:
                    notes.append(error)
        return averages

    def _site(self, average: Average, lifted: Average | None) -> Site:
        """Measure a site. Electrodes that share one mean Vm also share its landmarks."""
        vm = blocks_of(average).vm
        marks = None
        if self._last_vm is vm:
            marks = self._last_marks
        options = self.options
        site = measure_site(average, options.rule, options.threshold, marks, lifted=lifted)
        self._last_vm = vm
        self._last_marks = site.marks
        return replace(site, result=_with_plugin_measures(site.result, average))

    def _reference(self, lfp: int | str | None, of_sheet: Path | None = None) -> Average | None:
        """The average of the bath: that of --reference, or else the one that the sheet marks."""
        file = self.options.reference or of_sheet
        if file is None:
            return None
        member = Member(file, lfp, bath=file)
        if member not in self._references:
            bath = self._site_files.average(member)
            self._references[member] = bath
            if classify(bath).verdict is Verdict.AIS:
                log.warning(
                    "The reference looks like the AIS, so subtracting it would distort every "
                    "site. Give a file that was recorded with the pipette in the bath, away from "
                    "the cell."
                )
        return self._references[member]


class _FileAverager:
    """Reads and averages one file after another. With `remember`, the last one stays open."""

    def __init__(
        self, options: Options, read: Callable[..., Recording], *, remember: bool, clean: bool
    ) -> None:
        self.options = options
        self._read = read
        self._remember = remember
        self._clean = clean
        self.forget()

    def forget(self) -> None:
        # Each holds one entry at most.
        self._recordings: dict[object, Recording] = {}
        self._averagers: dict[Member, Averager] = {}

    def recording(self, member: Member) -> Recording:
        options = self.options
        key = (member.file, member.series)
        recording = self._recordings.get(key)
        if recording is None:
            self.forget()
            recording = self._read(member.file, series=member.series, rate_hz=options.rate_hz)
            if self._remember:
                self._recordings = {key: recording}
        if member.file not in (options.reference, member.bath):
            recording = recording.select(
                sweeps=options.sweeps, from_s=options.from_s, to_s=options.to_s
            )
        return recording.select(**vars(member.selection))

    def average(self, member: Member) -> Average:
        options = self.options
        with blaming(member.file.name):
            averager = self._averager(member)
            recording = averager.recording
            vm_index = detections_of(averager.spikes).vm_index
            lfp = choose_lfp(recording, vm_index, member.lfp, options.lfp_scale)
            if options.averaged:
                average = from_mean_trace(recording, averager.spikes, lfp, options)
            else:
                average = averager.average(lfp, share_vm=options.many_lfps)
        settings = {**average.settings, **reading_settings(options)}
        if options.many_lfps:
            settings["shared_vm"] = True
        return replace(average, settings=settings)

    def _averager(self, member: Member) -> Averager:
        """The averager of a member's file, which serves all its electrodes."""
        key = member._replace(lfp=None)
        if key in self._averagers:
            return self._averagers[key]
        recording = self.recording(member)
        spikes = spikes_of(recording, self.options)
        averager = Averager(recording, spikes, self.options, clean=self._clean)
        if self._remember:
            self._averagers = {key: averager}
        return averager


def _require_no_copy(member: Member, average: Average, earlier: Iterable[Average]) -> None:
    source = average.inputs[0]
    for twin in (other.inputs[0] for other in earlier):
        if (twin.sha256, twin.part) == (source.sha256, source.part):
            raise InputError(
                f"{member.file.name} is a copy of {Path(twin.path).name}, so pooling it would "
                "count each spike twice. Remove it."
            )


def _with_plugin_measures(result: SiteResult, averaged: Average) -> SiteResult:
    """Add the measures from the plugins' `aisid_site_measures` hooks to a site's result.

    The setting `plugin_measures` lists what was added, so that reports know to show it.
    """
    measures = dict(result.measures)
    versions = dict(result.versions)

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
    names = [name for name in measures if name not in result.measures]
    if not names:
        return result
    settings = {**result.settings, "plugin_measures": names}
    return replace(result, measures=measures, settings=settings, versions=versions)
