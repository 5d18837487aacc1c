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
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array, Measure, Result, Trace
from aisid.errors import InputError, UsageError
from aisid.options import Options
from aisid.pipeline.measuring import SiteMeasurer, spikes_of
from aisid.setup.members import Member

KEPT = "kept"
_COLUMNS = 4000  # more than a page has dots across


def overview(file: Path, o: Options) -> Result:
    """The selected sweeps lie end to end. A trace has the least and the most of each column."""
    if o.many_lfps or len(o.lfp) > 1 or len(o.series) > 1:
        raise UsageError("view shows one LFP channel of one series. Name one.")
    member = Member(file, next(iter(o.lfp), None), next(iter(o.series), None))
    recording = SiteMeasurer(replace(o, reference=None)).recording(member)
    spans = np.array([span for span in recording.selected if span[0] < span[1]])
    firsts = np.r_[0, np.cumsum(np.diff(spans))]
    step = max(1, int(firsts[-1]) // _COLUMNS)

    def shown_s(samples: Array) -> Array:
        own = (spans[:, 0].searchsorted(samples, "right") - 1).clip(0)
        return (
            firsts[own] + np.minimum(samples, spans[own, 1]) - spans[own, 0]
        ) / recording.rate_hz

    warnings, table = list(recording.warnings), {}
    checks: tuple[Check, ...] = ()
    try:
        spikes = spikes_of(recording, o)
        lfp = any_lfp(recording, detections_of(spikes).vm_index, member.lfp, o.lfp_scale)
        channels = {"Vm": spikes.vm} | ({} if lfp is None else {"LFP": lfp})
        warnings, checks = list(spikes.warnings), spikes.checks
        table = _with_uncounted(_fates(recording, spikes, lfp, o), recording, spikes)
    except InputError as error:  # a file that cannot be analysed is the one most worth a look
        warnings.append(str(error))
        channels = {f"{i}: {c.name}": c for i, c in enumerate(recording.channels[:4])}
    at = table.pop("at", np.empty(0))
    fates = table.get("fate", np.empty(0, str))
    starts = spans[:, 0]
    tag_s = np.array([tag.time_s for tag in recording.tags])
    clock = recording.time_s((spans - [0, 1]).ravel()), shown_s((spans - [0, 1]).ravel())
    inside = (tag_s >= clock[0][0]) & (tag_s <= clock[0][-1])
    return Result(
        kind="view",
        label=recording.label,
        measures={
            "n_spikes": Measure(int(np.isin(fates, list(Reason), invert=True).sum())),
            "n_kept": Measure(int(np.sum(fates == KEPT))),
        },
        tables={
            "spikes": {**table, "shown_s": shown_s(at)},
            "tags": {
                "time_s": tag_s[inside],
                "text": np.array([tag.text for tag in recording.tags], str)[inside],
                "shown_s": np.interp(tag_s[inside], *clock),
            },
            "_sweeps": {
                "sweep": recording.sweep_edges.searchsorted(starts, "right") - 1,
                "time_s": recording.time_s(starts),
                "shown_s": shown_s(starts),
            },
        },
        traces={
            name: Trace(size * _extremes(c, spans, step), unit, 0, step / recording.rate_hz, "s")
            for name, c in channels.items()
            for size, unit in [(1e3, "µV") if name == "LFP" else (1, c.unit)]
        },
        warnings=tuple(warnings),
        settings={"selection": recording.selection},
        inputs=(recording.source,),
    ).with_checks(checks)


def _fates(
    recording: Recording, spikes: Spikes, lfp: Channel | None, o: Options
) -> dict[str, Array]:
    """List the spikes in the selection, each as kept or with the reason why it is left out."""
    every, chosen = among_all(spikes)
    at = detections_of(every).trigger
    fates = np.full(len(every), "not the first of its sweep", object)
    fates[chosen] = KEPT
    if len(spikes):
        fates[chosen] = Averager(recording, spikes, o, clean=True).reasons(lfp)
        fates[fates == ""] = KEPT
    starts, stops = np.array(recording.selected)[every.sweep].T
    inside = (at >= starts) & (at < stops)
    columns = {"sweep": every.sweep, "time_s": every.time_s, "file_time_s": recording.time_s(at)}
    return {
        name: own[inside] for name, own in (columns | {"fate": fates.astype(str), "at": at}).items()
    }


def _with_uncounted(
    fates: dict[str, Array], recording: Recording, spikes: Spikes
) -> dict[str, Array]:
    """Add the events that were not counted as spikes, each with its reason."""
    sweep, time_s = spikes.dropped["sweep"], spikes.dropped["time_s"]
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
    rows, rest = [], np.empty(0)
    for start, stop in spans.tolist():
        for first in range(start, stop, 1 << 20):
            values = np.r_[rest, channel.values(first, min(stop, first + (1 << 20)))]
            whole, rest = np.split(values, [len(values) // step * step])
            columns = whole.reshape(-1, step)
            rows.append(np.column_stack([columns.min(axis=1), columns.max(axis=1)]))
    return np.concatenate(rows).astype(np.float32)
