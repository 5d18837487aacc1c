"""Whether a site is on the AIS, given the other sites of its cell.

Two things tell: how steeply the LFP falls during the foot of the spike, and whether the sink comes
ahead of the soma's own. docs/methods.md gives the reasoning.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.events import Field
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.result import Array

# Slopes, in µV per V/s. The AIS charges some 10 to 300 pF of soma and dendrites, and a pipette
# beside it is on average 8 µm from that current. At 0.3 S/m, 10 pF then give the first slope. The
# second would take 200 pF at a dendrite 25 µm away, so it needs no other evidence.
_LEAST_SLOPE, _SURE_SLOPE = 0.3, 2.0
# By the same sum, half a nA gives the first depth, and less current does not start a spike. The
# second is about what an AIS of 4 nA gives at 25 µm.
_LEAST_UV, _STRONG_UV = 15.0, 40.0
# Shares of the cell's steepest slope, or deepest early sink. From 1 to 5 µm off a neurite its field
# falls to about a third. Dendrites that hear the AIS from tens of µm show a tenth or a little more,
# so under a fifth is no sign of it. In between, the sink must not come after the soma's own.
_LEAST_SHARE, _SHARE, _SHARE_IF_LATE = 1 / 5, 1 / 4, 1 / 3
_CLEAR_SD = 4.0  # a slope is one test, where an event is the best of many: this is as strict as 5
# A sink comes first if the source ahead of it is under a third of its size. On distal axon and
# on dendrites the current that charges the membrane is at least that large.
_LEADING_SOURCE = 1 / 3
# The soma's sink builds up over the last quarter of the time from the foot to its fastest rise. In
# a compact cell it follows the foot within 0.25 ms, and any sink ahead of it is the AIS's.
_AHEAD_SHARE, _COMPACT_MS = 3 / 4, 0.25
_ONSET_SHARE = 1 / 3  # of the time from take-off to the soma's sink: the spike has crossed the AIS
# The AIS is too near the soma for its sink to peak, or to start, any earlier before take-off.
_EARLIEST_PEAK_MS, _EARLIEST_ONSET_MS = -0.75, -2.0
_SURVEY = 4  # sites with a signal: about one for each neurite that leaves a soma


class Evidence(NamedTuple):
    """Draws of what bears on one site. Inward slopes and depths are positive."""

    slope: Array
    first_slope: Array
    depth_uv: Array
    ahead: Array  # the sink is deepest before the soma's own
    leads: bool  # and it starts with the spike, with no source before it
    too_early: Array
    late: bool  # it is deepest after the soma's own
    convinces: bool  # this site would be the AIS with nothing to compare
    filtered: bool

    @classmethod
    def of(cls, field: Field, marks: Landmarks, filtered: bool) -> Evidence:
        foot, sink = field.foot, field.sink.since(marks.take_off)
        depth_uv, after_foot_ms = -sink.size_uv, field.sink.since(foot.end).peak_ms
        gap_ms = (marks.soma - foot.end) * STEP_MS
        ahead = sink.seen & (after_foot_ms < max(_AHEAD_SHARE * gap_ms, min(gap_ms, _COMPACT_MS)))
        if filtered:  # the lobes are false sources and sinks, so only the foot is left to go by
            slope, never = -foot.lobeless_slope, np.zeros_like(ahead)
            convinces = _clear(slope) >= (_LEAST_SLOPE if _mostly(ahead) else _SURE_SLOPE)
            return cls(slope, 0 * slope, depth_uv, ahead, False, never, True, convinces, True)

        slope, first_slope = -foot.slope, -foot.first_slope
        first = sink.seen & (field.source_before_sink_uv < _LEADING_SOURCE * depth_uv)
        too_early = first & (
            (sink.peak_ms < _EARLIEST_PEAK_MS) | (sink.onset_ms < _EARLIEST_ONSET_MS)
        )
        begun_ms = _ONSET_SHARE * (marks.soma - marks.take_off) * STEP_MS
        leads = _mostly(ahead & first & ((sink.onset_ms < begun_ms) | (slope > 0)))
        # The slope misses the far end of an AIS, whose sink is deepest within the foot, and the
        # near end, which starts late but goes deep.
        timely = _clear(slope) >= _LEAST_SLOPE or after_foot_ms[0] < 0
        strong = depth_uv[0] >= (_LEAST_UV if timely else _STRONG_UV)
        steepest = max(_clear(slope), _clear(first_slope))
        convinces = not too_early[0] and ((strong and leads) or steepest >= _SURE_SLOPE)
        late = bool(after_foot_ms[0] > gap_ms)
        return cls(
            slope, first_slope, depth_uv, ahead, leads, too_early, late, bool(convinces), False
        )


class Scale(NamedTuple):
    """The largest signs of the AIS among a cell's sites, to which each site is compared."""

    slope: float
    first_slope: float
    depth_uv: float
    found: bool  # some site is the AIS
    faint: bool  # but only because it stands out from the others

    @classmethod
    def of(cls, sites: Sequence[Evidence]) -> Scale:
        """`sites` are those with a signal."""
        real = [site for site in sites if not site.too_early[0]]
        leading = [site for site in real if site.leads or site.convinces]
        convinced = any(site.convinces for site in real)
        deepest_uv = max((site.depth_uv[0] for site in real), default=0.0)
        # A small cell's AIS is faint, but its sink is still about the deepest that the cell has.
        stands_out = len(real) >= _SURVEY and any(
            site.depth_uv[0] >= (1 - _LEAST_SHARE) * deepest_uv and site.slope[0] > 0
            for site in leading
        )
        found = convinced or stands_out
        return cls(
            max([_clear(site.slope) for site in real] + [0 if found else _LEAST_SLOPE]),
            max((_clear(site.first_slope) for site in leading), default=0.0),
            max((site.depth_uv[0] for site in leading), default=0.0),
            found,
            found and not convinced,
        )


def standings(site: Evidence, scale: Scale) -> Array:
    """For each draw: `yes`, `no`, or a doubt.

    The doubts are `stimulus` and `filtered`, a sink that is `early` or a slope that is `inward` but
    too weak, and a slope that is too `noisy` to tell.
    """

    def reaches(slope: Array, largest: float) -> Array:
        return (slope >= _LEAST_SHARE * largest) & (_clear(slope) > 0)

    inward = reaches(site.slope, scale.slope)
    steep = inward & (site.slope[0] >= (_SHARE_IF_LATE if site.late else _SHARE) * scale.slope)
    if site.filtered:
        return np.where(steep & scale.found, "yes", "filtered")
    large = (inward | reaches(site.first_slope, scale.first_slope)) & (site.depth_uv >= _LEAST_UV)
    large |= site.depth_uv >= _LEAST_SHARE * scale.depth_uv
    possible = site.slope >= max(_LEAST_SHARE * scale.slope, _LEAST_SLOPE / 2)
    return np.select(
        [site.too_early, scale.found & (steep | site.leads & large), site.ahead, inward, possible],
        ["stimulus", "yes", "early", "inward", "noisy"],
        "no",
    )


def _mostly(draws: Array) -> bool:
    """A majority must do for the order of events: noise moves a broad or faint trough far."""
    return bool(draws.mean() > 0.5)


def _clear(slope: Array) -> float:
    """The estimate if it is inward beyond doubt, and else zero."""
    return float(slope[0]) if slope[0] > _CLEAR_SD * slope[1:].std() else 0.0
