"""From the files of one site to its measures."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from aisid.analysis.average.averaging import Averager
from aisid.analysis.average.combining import pool, subtract
from aisid.analysis.average.elsewhere import from_mean_trace
from aisid.analysis.average.mean import Average, blocks_of
from aisid.analysis.site.landmarks import Landmarks
from aisid.analysis.site.measuring import Site, measure_site
from aisid.analysis.spikes.channels import ConstantChannelError, choose_lfp, choose_vm, electrodes
from aisid.analysis.spikes.finding import Spikes, detections_of, find_spikes
from aisid.analysis.verdict.cell import classify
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

Outcome = tuple[Site | None, list[InputError | str]]


def spikes_of(recording: Recording, o: Options) -> Spikes:
    return find_spikes(
        recording,
        vm=o.vm,
        vm_scale=o.vm_scale,
        trigger_mv=o.trigger_mv,
        first_spike=o.first_spike,
        bridge_mohm=o.bridge_mohm,
        junction_mv=o.junction_mv,
    )


class SiteMeasurer:
    """Measures sites with one set of options, reading the reference only once.

    With `remember`, the last site's file and its lifted one stay open, so that their electrodes
    share one reading and one search for spikes. That is wrong for files that may still grow.
    """

    def __init__(
        self,
        options: Options,
        read: Callable[..., Recording] = read,
        without: Collection[str] = (),
        remember: bool = False,
    ) -> None:
        self.options = options
        self._without = without
        self._site_files = _FileAverager(options, read, remember)
        self._lifted_files = _FileAverager(options, read, remember)
        self._references: dict[int | str | None, Average] = {}
        self.forget()
        for lfp in () if options.many_lfps else options.lfp or [None]:
            self._reference(lfp)  # a bad one spoils every site, so it stops the run at once

    def forget(self) -> None:
        self._site_files.forget()
        self._lifted_files.forget()
        self._marks: tuple[Array, Landmarks] | None = None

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
        """Pool the usable members of a site, and measure it with their `lifted` recordings.

        Return the site, or None if that fails, with an error or a note for whatever was left out.
        """
        notes: list[InputError | str] = []
        averages: dict[Any, Average] = {}
        lifts: list[Member] = []
        for member in members:
            try:
                averaged = self._site_files.average(member)
                if averaged.inputs[0].sha256 in self._without:
                    notes.append(f"{member.file.name} is excluded in the archive, and left out.")
                elif (twin := averages.setdefault(_content(averaged), averaged)) is not averaged:
                    raise InputError(
                        f"{member.file.name} is a copy of {Path(twin.inputs[0].path).name}, so "
                        "pooling it would count each spike twice. Remove it."
                    )
                elif lifted and member in lifted:
                    lifts.append(lifted[member])
            except InputError as error:
                # Every array has dead electrodes, and `all` did not ask for those.
                dead = isinstance(error, ConstantChannelError) and self.options.many_lfps
                notes.append(f"{member.lfp} is constant, and left out." if dead else error)
        if not averages:
            return None, notes
        try:
            with blaming(members[0].file.name):
                pooled = pool(list(averages.values()))
                if reference := self._reference(members[0].lfp):
                    pooled = subtract(pooled, reference)
                off_site, errors = lifted_average(
                    lifts, self._lifted_files.average, pooled, reference
                )
                notes += errors
                vm, o = blocks_of(pooled).vm, self.options
                marks = self._marks[1] if self._marks and self._marks[0] is vm else None
                site = measure_site(pooled, o.rule, o.threshold, marks, lifted=off_site)
                self._marks = vm, site.marks
                return replace(site, result=_with_plugin_measures(site.result, pooled)), notes
        except InputError as error:
            return None, [*notes, error]

    def _reference(self, lfp: int | str | None) -> Average | None:
        if self.options.reference and lfp not in self._references:
            bath = self._site_files.average(Member(self.options.reference, lfp))
            self._references[lfp] = bath
            if classify(bath).verdict == "ais":
                log.warning("The reference looks like the AIS. It should be recorded in the bath.")
        return self._references.get(lfp)


class _FileAverager:
    """Reads and averages one file after another. With `remember`, the last one stays open."""

    def __init__(self, options: Options, read: Callable[..., Recording], remember: bool) -> None:
        self.options = options
        self._read, self._remember = read, remember
        self.forget()

    def forget(self) -> None:
        self._recording: tuple[object, Recording] | None = None
        self._averager: tuple[Member, Averager] | None = None

    def recording(self, member: Member) -> Recording:
        o, key = self.options, (member.file, member.series)
        if not (self._remember and self._recording and self._recording[0] == key):
            self.forget()
            self._recording = key, self._read(member.file, series=member.series, rate_hz=o.rate_hz)
        recording = self._recording[1]
        if member.file != o.reference:
            recording = recording.select(sweeps=o.sweeps, from_s=o.from_s, to_s=o.to_s)
        if not self._remember:
            self.forget()
        return recording.select(**vars(member.selection))

    def average(self, member: Member) -> Average:
        o, whole = self.options, member._replace(lfp=None)
        with blaming(member.file.name):
            if self._averager and self._averager[0] == whole:
                averager = self._averager[1]
            else:
                recording = self.recording(member)
                clean = o.rule != "published"
                averager = Averager(recording, spikes_of(recording, o), o, clean=clean)
                self._averager = (whole, averager) if self._remember else None
            recording, spikes = averager.recording, averager.spikes
            lfp = choose_lfp(recording, detections_of(spikes).vm_index, member.lfp, o.lfp_scale)
            if o.averaged:
                return from_mean_trace(recording, spikes, lfp, o)
            return averager.average(lfp, share_vm=o.many_lfps)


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
