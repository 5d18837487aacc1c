"""The default rule: what a site's sink says, given the other sites of its cell.

The rule is applied to the average and to each resample of it. A verdict stands only if they agree.
docs/methods.md gives the reasoning with figures.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aisid.analysis.events import ONSET_SHARE, Field
from aisid.analysis.landmarks import Landmarks
from aisid.analysis.signal import STEP_MS
from aisid.model.result import Array

_AGREEMENT = 0.95
# A sink comes first if the source ahead of it is under a third of its size. On distal axon and
# on dendrites the current that charges the membrane is at least that large.
_LEADING_SOURCE = 1 / 3
# From 1 to 5 µm off a neurite its field falls to about a third. Distal axon, and dendrites that
# hear the AIS from tens of µm, show a tenth of its sink or less. A fifth lies between.
_SHARE_OF_DEEPEST = 1 / 5
# The IS phase, in shares of the time from threshold to the soma's own sink: the spike crosses the
# AIS in its first third, and the soma's sink is within a sixth of its depth for the last 15%.
_IS_ONSET, _IS_PEAK = 1 / 3, 0.85
_BEGUN = ONSET_SHARE / 2  # of its depth: a sink this far along at threshold led or matched it
# A sink that lags the soma's by under a tenth of the time to the somatic peak is the soma's own.
_SOMA_LAG = 0.1
_SOMA_SHAPE = -0.8  # if it also has the soma's shape: inverted dV/dt explains two thirds of it
# Passive membrane returns the charge that it took more slowly than it took it, so its sink is no
# larger than its source; half as much again allows for the field of other neurites.
_PASSIVE_SINK = 1.5
_NEGLIGIBLE = 0.15  # of the source: as much as the rest of the cell adds to a site's own field
# The AIS is too near the soma for its sink to peak, or to start, any earlier than this.
_EARLIEST_PEAK_MS, _EARLIEST_ONSET_MS = -0.75, -2.0
_POWER = 0.8  # the chance that the suggested number of spikes settles the verdict

_IN_WORDS = {
    "ais": "the AIS",
    "stimulus": "a stimulus artefact",
    "near": "the near end of the AIS",
    "far": "the field of the AIS or soma",
    "active_dendrite": "an active dendrite",
    "passive_dendrite": "a passive dendrite",
    "late": "no more than a late source",
}


class Deepest(NamedTuple):
    """The largest sinks among a cell's sites, in µV, as positive numbers."""

    by_threshold: float
    overall: float
    under_way: bool  # some sink has clearly begun by threshold

    @classmethod
    def of(cls, fields: Sequence[Field]) -> Deepest:
        sinks = [(f.early_uv, -f.sink.size_uv[0]) for f in fields if f.sink.seen]
        return cls(
            max((early[0] for early, _ in sinks), default=0.0),
            max((depth for _, depth in sinks), default=0.0),
            any(np.mean(early > _BEGUN * depth) >= _AGREEMENT for early, depth in sinks),
        )


class Verdict(NamedTuple):
    verdict: str
    reason: str
    more_spikes: int | None = None


def decide(field: Field, marks: Landmarks, deepest: Deepest, n_spikes: int) -> Verdict:
    if not field.seen:
        return Verdict(
            "no_signal",
            f"Nothing stands out of the noise; an event of {field.limit_uv:.2g} µV would have. "
            "Silence proves nothing about the neurite: move the pipette closer.",
        )
    kinds = _kinds(field, marks, deepest)
    kind, others = str(kinds[0]), kinds[1:][kinds[1:] != kinds[0]]
    agreement = 1 - len(others) / (len(kinds) - 1)
    reason = _reason(kind, field, marks, deepest)
    if agreement >= _AGREEMENT:
        return Verdict("undecided" if kind in ("stimulus", "near", "far", "late") else kind, reason)
    names, counts = np.unique(others, return_counts=True)
    more = _more_spikes(agreement, n_spikes)
    return Verdict(
        "undecided",
        f"It looks like {_IN_WORDS[kind]} in {agreement:.0%} of resamples, and like "
        f"{_IN_WORDS[names[counts.argmax()]]} in {counts.max() / (len(kinds) - 1):.0%}. "
        f"About {more} more spikes should settle it.",
        more,
    )


def _kinds(field: Field, marks: Landmarks, deepest: Deepest) -> Array:
    sink, source_uv = field.sink, field.source.size_uv
    depth = -sink.size_uv
    soma_ms, peak_ms = ((at - marks.threshold) * STEP_MS for at in (marks.soma, marks.peak))
    first = sink.seen & (field.source_before_sink_uv < _LEADING_SOURCE * depth)
    leads = (sink.onset_ms < 0) & (field.early_uv >= _SHARE_OF_DEEPEST * deepest.by_threshold)
    in_is_phase = (sink.onset_ms < _IS_ONSET * soma_ms) & (sink.peak_ms < _IS_PEAK * soma_ms)
    follows = first & in_is_phase & (depth >= _SHARE_OF_DEEPEST * deepest.overall)
    ais = first & leads | follows & deepest.under_way
    too_early = first & ((sink.peak_ms < _EARLIEST_PEAK_MS) | (sink.onset_ms < _EARLIEST_ONSET_MS))
    with_soma = sink.peak_ms < soma_ms + _SOMA_LAG * (peak_ms - soma_ms)
    early = (sink.onset_ms < 0) | (sink.peak_ms < _IS_PEAK * soma_ms)
    far = first & (early | with_soma & (field.like_dvdt <= _SOMA_SHAPE))
    inward_at_peak = field.at_peak_uv < np.minimum(field.at_decay_uv, -_NEGLIGIBLE * source_uv)
    active = inward_at_peak | sink.seen & (depth > _PASSIVE_SINK * source_uv)
    rest = "passive_dendrite" if field.source.seen else "late"
    return np.select(
        [too_early, ais, follows, far, active],
        ["stimulus", "ais", "near", "far", "active_dendrite"],
        rest,
    )


def _reason(kind: str, field: Field, marks: Landmarks, deepest: Deepest) -> str:
    depth, source_uv = -field.sink.size_uv[0], field.source.size_uv[0]
    onset_us, trough_us = 1e3 * field.sink.onset_ms[0], 1e3 * field.sink.peak_ms[0]
    soma_us, peak_us = (
        1e3 * (at - marks.threshold[0]) * STEP_MS for at in (marks.soma, marks.peak)
    )
    sink = f"A sink of {depth:.3g} µV"
    starts = f"starts {abs(onset_us):.0f} µs {'before' if onset_us < 0 else 'after'} threshold"
    if kind == "ais":
        ahead = f", ahead of the soma's own ({soma_us:+.0f} µs)" if trough_us < soma_us else ""
        return f"{sink} {starts} and is deepest at {trough_us:+.0f} µs{ahead}."
    if kind == "stimulus":
        return (
            f"{sink} {starts}, too early for the AIS. If it is the stimulus, fire the cell with "
            "steady current, or subtract a recording in the bath with --reference."
        )
    if kind == "near":
        return (
            f"{sink} {starts}, but ahead of the soma's own. This may be the near end of the AIS: "
            "record 10 to 20 µm farther along."
        )
    if kind == "far" and (onset_us < 0 or trough_us < _IS_PEAK * soma_us):
        small = depth < deepest.overall * _SHARE_OF_DEEPEST
        but = f"is small beside this cell's deepest ({deepest.overall:.3g} µV)"
        return (
            f"{sink} comes early, but {but if small else 'not as early as at the AIS'}. "
            "This is distal axon, or a neurite that hears the AIS from afar."
        )
    if kind == "far":
        return (
            f"{sink} is deepest at {trough_us:+.0f} µs, with the soma's own ({soma_us:+.0f} µs), "
            "whose field drowns the neurite's. Record farther from the soma."
        )
    source = f"source of {source_uv:.3g} µV"
    if kind == "active_dendrite":
        after = f", after a {source}," if field.source.seen else ""
        if field.sink.seen and depth > _PASSIVE_SINK * source_uv:
            why = "too large to be passive. Distal axon looks the same"
            return f"{sink}{after} {starts} and is {why}."
        return (
            f"Current flows in ({field.at_peak_uv[0]:.2g} µV){after} at the somatic peak "
            f"({peak_us:+.0f} µs), when passive membrane would still be charging."
        )
    if kind == "passive_dendrite":
        late = "; the sink comes as the soma repolarises" if field.sink.seen else ", and no sink"
        return f"A {source} comes with the somatic rise{late}."
    return "The only event is a source during repolarisation. Move the pipette closer."


def _more_spikes(agreement: float, n_spikes: int) -> int:
    """The margin, in standard errors, grows as the square root of the number of spikes."""
    from statistics import NormalDist

    z = NormalDist().inv_cdf
    margin = z(max(agreement, 0.75))  # any nearer a tie, the margin is itself all noise
    more = n_spikes * (((z(_AGREEMENT) + z(_POWER)) / margin) ** 2 - 1)
    step = int(10 ** math.floor(math.log10(more)))
    return math.ceil(more / step) * step
