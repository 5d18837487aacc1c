"""The steps of `view`: the raw traces, thinned for drawing, and the fate of each spike."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from aisid.analysis.average.averaging import Averager
from aisid.analysis.spikes.channels import any_lfp
from aisid.analysis.spikes.finding import Spikes, among_all, detections_of
from aisid.analysis.spikes.trains import Reason
from aisid.data.checks.check import Check
from aisid.data.findings import Kind
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array, Measure, Result, Trace
from aisid.errors import InputError, UsageError
from aisid.options import Options
from aisid.pipeline.measuring import SiteMeasurer, spikes_of
from aisid.setup.members import Member

KEPT = "kept"
_COLUMNS = 4000  # more than a page has dots across
_MOST_CHANNELS = 4  # of a file that cannot be analysed: as many as a terminal has room for
_READ_AT_ONCE = 1 << 20  # samples


class _Strip:
    """The selected parts of a recording's sweeps, laid end to end as the view draws them."""

    def __init__(self, recording: Recording) -> None:
        self.rate_hz = recording.rate_hz
        self.spans = np.array([span for span in recording.selected if span[0] < span[1]])
        self.firsts = np.r_[0, np.cumsum(np.diff(self.spans))]
        self.step = max(1, int(self.firsts[-1]) // _COLUMNS)

    def shown_s(self, samples: Array) -> Array:
        """Where on the strip these samples of the recording lie."""
        starts, stops = self.spans.T
        span = (starts.searchsorted(samples, "right") - 1).clip(0)
        along = self.firsts[span] + np.minimum(samples, stops[span]) - starts[span]
        return along / self.rate_hz

    def trace(self, name: str, channel: Channel) -> Trace:
        values = _extremes(channel, self.spans, self.step)
        unit = channel.unit
        if name == "LFP":
            values = 1e3 * values
            unit = "µV"
        return Trace(values, unit, start=0, step=self.step / self.rate_hz, axis_unit="s")


def overview(file: Path, options: Options) -> Result:
    """The selected sweeps lie end to end. A trace has the least and the most of each column."""
    if options.many_lfps or len(options.lfp) > 1 or len(options.series) > 1:
        raise UsageError(
            "aisid view shows one LFP channel of one series at a time. Give only one --lfp and "
            "one --series."
        )
    member = Member(
        file, lfp=next(iter(options.lfp), None), series=next(iter(options.series), None)
    )
    recording = SiteMeasurer(replace(options, reference=None)).recording(member)
    strip = _Strip(recording)
    warnings = list(recording.warnings)
    table = {}
    checks: tuple[Check, ...] = ()
    try:
        spikes = spikes_of(recording, options)
        lfp = any_lfp(recording, detections_of(spikes).vm_index, member.lfp, options.lfp_scale)
        channels = {"Vm": spikes.vm}
        if lfp is not None:
            channels["LFP"] = lfp
        warnings = list(spikes.warnings)
        checks = spikes.checks
        table = _with_uncounted(_fates(recording, spikes, lfp, options), recording, spikes)
    except InputError as error:  # a file that cannot be analysed is the one most worth a look
        warnings.append(str(error))
        shown = enumerate(recording.channels[:_MOST_CHANNELS])
        channels = {f"{i}: {channel.name}": channel for i, channel in shown}
    at = table.pop("at", np.empty(0))
    fates = table.get("fate", np.empty(0, str))
    return Result(
        kind=Kind.VIEW,
        label=recording.label,
        measures={
            "n_spikes": Measure(int(np.isin(fates, list(Reason), invert=True).sum())),
            "n_kept": Measure(int(np.sum(fates == KEPT))),
        },
        tables={
            "spikes": {**table, "shown_s": strip.shown_s(at)},
            "tags": _tags(recording, strip),
            "_sweeps": _sweeps(recording, strip),
        },
        traces={name: strip.trace(name, channel) for name, channel in channels.items()},
        warnings=tuple(warnings),
        settings={"selection": recording.selection},
        inputs=(recording.source,),
    ).with_checks(checks)


def _tags(recording: Recording, strip: _Strip) -> dict[str, Array]:
    """The tags within the selection. One that fell between two sweeps is drawn where they meet."""
    ends = (strip.spans - [0, 1]).ravel()
    ends_s = recording.time_s(ends)
    tag_s = np.array([tag.time_s for tag in recording.tags])
    inside = (tag_s >= ends_s[0]) & (tag_s <= ends_s[-1])
    return {
        "time_s": tag_s[inside],
        "text": np.array([tag.text for tag in recording.tags], str)[inside],
        "shown_s": np.interp(tag_s[inside], ends_s, strip.shown_s(ends)),
    }


def _sweeps(recording: Recording, strip: _Strip) -> dict[str, Array]:
    starts = strip.spans[:, 0]
    return {
        "sweep": recording.sweep_edges.searchsorted(starts, "right") - 1,
        "time_s": recording.time_s(starts),
        "shown_s": strip.shown_s(starts),
    }


def _fates(
    recording: Recording, spikes: Spikes, lfp: Channel | None, options: Options
) -> dict[str, Array]:
    """List the spikes in the selection, each as kept or with the reason why it is left out."""
    every, chosen = among_all(spikes)
    at = detections_of(every).trigger
    fates = np.full(len(every), "not the first of its sweep", object)
    fates[chosen] = KEPT
    if len(spikes):
        fates[chosen] = Averager(recording, spikes, options, clean=True).reasons(lfp)
        fates[fates == ""] = KEPT
    starts, stops = np.array(recording.selected)[every.sweep].T
    inside = (at >= starts) & (at < stops)
    columns = {
        "sweep": every.sweep,
        "time_s": every.time_s,
        "file_time_s": recording.time_s(at),
        "fate": fates.astype(str),
        "at": at,
    }
    return {name: column[inside] for name, column in columns.items()}


def _with_uncounted(
    fates: dict[str, Array], recording: Recording, spikes: Spikes
) -> dict[str, Array]:
    """Add the events that were not counted as spikes, each with its reason."""
    sweep = spikes.dropped["sweep"]
    time_s = spikes.dropped["time_s"]
    at = recording.sweep_edges[sweep] + time_s * recording.rate_hz
    uncounted = {
        "sweep": sweep,
        "time_s": time_s,
        "file_time_s": recording.time_s(at),
        "fate": spikes.dropped["reason"],
        "at": at,
    }
    order = np.argsort(np.r_[fates["at"], at], kind="stable")
    return {name: np.concatenate([fates[name], uncounted[name]])[order] for name in fates}


def _extremes(channel: Channel, spans: Array, step: int) -> Array:
    """The least and the greatest value in each `step` samples of these spans, laid end to end."""
    rows = []
    rest = np.empty(0)
    for start, stop in spans.tolist():
        for first in range(start, stop, _READ_AT_ONCE):
            values = np.r_[rest, channel.values(first, min(stop, first + _READ_AT_ONCE))]
            whole, rest = np.split(values, [len(values) // step * step])
            columns = whole.reshape(-1, step)
            rows.append(np.column_stack([columns.min(axis=1), columns.max(axis=1)]))
    return np.concatenate(rows).astype(np.float32)
