"""Whether a dendrite is active or passive, where its own field shows clearly enough to tell."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.events import Field
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.result import Array

AGREEMENT = 0.5  # of the resamples: the two types overlap by more than noise would explain anyway
# The rest of the cell adds about the first share to a site's own event, and the second to the LFP
# at any one moment. Less than that shows nothing.
_STRAY, _STRAY_NOW = 0.2, 0.15
# Shares of the LFP's power that a passive cable may leave unexplained. Leak, tapering and branches
# add a tenth to a plain cable. A fit that leaves only a hundredth leaves no room for channels.
_GOOD_FIT, _PERFECT_FIT = 0.1, 0.01
# The soma's own sink is deepest before Vm peaks, and has a source of under 60% ahead of it.
_SOMA_LAG, _SOMA_SOURCE = 0.9, 0.6


def is_somatic(field: Field) -> bool:
    """Whether a site off the AIS has a sink with next to no source ahead of it, as the soma has."""
    return field.sink.seen and not _has_own_source(field)[0]


def dendrite_types(field: Field, marks: Landmarks, neighbours: Sequence[Field]) -> Array:
    """For each draw: `passive_dendrite`, `active_dendrite`, or "" where the shape fits either.

    Passive membrane is still charging at the somatic peak, and returns that charge as the soma
    repolarises, more slowly than it took it. Active membrane lets current in by the somatic peak,
    or more than it let out. So does the soma, whose field covers the first tens of µm of any
    dendrite. `neighbours` are the fields at the cell's AIS and soma, where those were recorded.
    """
    source_uv, depth_uv = field.source.size_uv, -field.sink.size_uv
    charging_uv = field.at_peak_uv - field.at_decay_uv
    passive = field.source.seen & (charging_uv > _STRAY_NOW * source_uv)
    passive &= source_uv > (1 - _STRAY) * depth_uv

    before_uv, rise_ms = field.source_before_sink_uv, (marks.upstroke.peak - marks.soma) * STEP_MS
    late = field.sink.since(marks.soma).peak_ms > _SOMA_LAG * rise_ms
    # A source that is gone as soon as the soma's sink arrives shows little but the soma's field.
    outlasts = (field.at_soma_uv > source_uv / 3) & (late | (before_uv > _SOMA_SOURCE * depth_uv))
    inward = field.sink.seen & (depth_uv > source_uv)
    inward |= (charging_uv < _STRAY / 2 * source_uv) & (field.at_peak_uv < -_STRAY_NOW * source_uv)
    active = _has_own_source(field) & (outlasts | (before_uv > depth_uv)) & inward

    if passive[0] or active[0]:  # cable theory checks the shape, with the neighbours taken out
        left = field.shape.unexplained([other.shape for other in neighbours])
        shallow = depth_uv < (1 - _STRAY) * source_uv
        passive &= shallow | (left < _GOOD_FIT + field.shape.noise_share)
        active &= left > _PERFECT_FIT
    return np.select([passive, active], ["passive_dendrite", "active_dendrite"], "")


def _has_own_source(field: Field) -> Array:
    return field.source_before_sink_uv > -_STRAY * field.sink.size_uv
