"""Map the axon from sites at known distances: where the spike starts, and how fast it runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aisid.analysis.resampling import TAIL, Draws
from aisid.analysis.site.events import Event
from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict.comparison import Comparison
from aisid.data.findings import Verdict
from aisid.data.result import Array, Measure

_STEP_UM = 10.0  # an electrode 1 to 3 µm away picks up the current of about this much membrane
_FINEST_MS = 0.01  # no site is timed better than a sample


class Point(NamedTuple):
    """A site on the neurite that carries the AIS."""

    site: Site
    distance_um: float
    on_ais: bool
    sink: Event  # timed from the somatic take-off, which every file has, whatever its threshold


def points_along(neurite: str | None, comparison: Comparison) -> list[Point]:
    """The sites with a signal at known distances along the neurite of the AIS.

    Distances on neurites without names cannot be told apart, so then only the AIS sites count.
    """
    points = []
    for site in comparison.sites:
        place = site.result.place
        if place.distance_um is None or place.neurite != neurite:
            continue
        on_ais = comparison.judgements[site].verdict is Verdict.AIS
        if on_ais or (neurite is not None and site.has_signal):
            sink = site.field.sink.since(site.marks.take_off_draws)
            points.append(Point(site=site, distance_um=place.distance_um, on_ais=on_ais, sink=sink))
    return points


def with_the_axon_beyond(points: Sequence[Point], comparison: Comparison) -> Comparison:
    """Give the verdict `axon` to the points with a signal that lie beyond the last on the AIS."""
    end_um = max((point.distance_um for point in points if point.on_ais), default=math.inf)
    judgements = dict(comparison.judgements)
    for point in points:
        judgement = judgements[point.site]
        if point.distance_um > end_um and judgement.verdict is not Verdict.NO_SIGNAL:
            reason = (
                "This site has a signal, and lies on the same neurite as the AIS, "
                f"{point.distance_um - end_um:.3g} µm beyond the last AIS site. So it is on the "
                "axon."
            )
            judgements[point.site] = replace(
                judgement, verdict=Verdict.AXON, reason=reason, more_spikes=None
            )
    return replace(comparison, judgements=judgements)


def ais_distances_um(points: Sequence[Point]) -> list[float]:
    """Each distance at which the AIS shows, from the soma outward."""
    return sorted({point.distance_um for point in points if point.on_ais})


def map_axon(points: Sequence[Point]) -> dict[str, Measure]:
    """The cell's measures of where the AIS lies, where the spike starts and how its sink moves."""
    on_ais = [point for point in points if point.on_ais]
    ais_um = ais_distances_um(points)
    why = "no AIS site has a distance; give them in sites.csv"
    initiation = nearest = farthest = Measure(None, "µm", missing=why)
    back = []
    forward = []
    if ais_um:
        nearest = Measure(ais_um[0], "µm")
        farthest = Measure(ais_um[-1], "µm")
    if len(ais_um) == 1:
        # Its onset is the first only for want of another. Neighbours that are not called AIS set
        # no limit either, since a faint or noisy stretch of the AIS is not called so.
        why = f"the AIS shows at only one distance, {ais_um[0]:g} µm"
        initiation = Measure(None, "µm", missing=why)
    elif ais_um:
        start_um, interval = _initiation(points)
        initiation = Measure(start_um, "µm", interval)
        back = [point for point in on_ais if point.distance_um <= start_um]
        forward = [point for point in points if point.distance_um >= start_um]
    return {
        "initiation_um": initiation,
        "nearest_ais_um": nearest,
        "farthest_ais_um": farthest,
        "back_um_per_ms": _speed(back, direction=-1, where="on the AIS up to the initiation site"),
        "forward_um_per_ms": _speed(forward, direction=1, where="from the initiation site outward"),
    }


def _initiation(points: Sequence[Point]) -> tuple[float, tuple[float, float]]:
    """The distance of the AIS site whose sink starts first, and an interval for the spike's start.

    The interval holds all the sites that resampling makes the first.
    """
    on_ais = [point for point in points if point.on_ais]
    ais_um = np.array(ais_distances_um(points))
    onsets_ms = [_mean_onsets_ms(on_ais, distance_um) for distance_um in ais_um]
    first_um = Draws(ais_um[np.argmin(onsets_ms, axis=0)])
    tails_um = np.quantile(first_um.resamples, [TAIL, 1 - TAIL], method="inverted_cdf")
    near_um = min(first_um.estimate, *tails_um)
    far_um = max(first_um.estimate, *tails_um)
    return first_um.estimate, _around(near_um, far_um, points)


def _around(near_um: float, far_um: float, points: Sequence[Point]) -> tuple[float, float]:
    """Widen the stretch of the sites that may be first, half-way to the next site on either side.

    With no site beyond, the outer end is open, unless several sites tie for first.
    """
    sampled_um = np.array([point.distance_um for point in points])
    before_um = sampled_um[(sampled_um > 0) & (sampled_um < near_um)]
    beyond_um = sampled_um[sampled_um > far_um]
    low_um = 0.0  # with no site nearer to the soma, the spike may start anywhere up to it
    if before_um.size:
        low_um = (before_um.max() + near_um) / 2
    reach_um = math.inf
    if beyond_um.size:
        reach_um = (beyond_um.min() - far_um) / 2
    if near_um < far_um:  # the onset has stopped falling, so its minimum is within one more step
        inner_um = [point.distance_um for point in points if point.on_ais]
        last_step_um = far_um - max(each for each in inner_um if each < far_um)
        reach_um = min(reach_um, last_step_um)
    return low_um, far_um + reach_um


def _mean_onsets_ms(points: Sequence[Point], distance_um: float) -> Array:
    """For each draw, the mean onset of the sinks at one distance."""
    there = [point for point in points if point.distance_um == distance_um]
    return np.mean([point.sink.onset_ms.stacked for point in there], axis=0)


def _speed(points: Sequence[Point], *, direction: int, where: str) -> Measure:
    """Fit the time of the sink's trough against distance, and invert the slope.

    `direction` is 1 for a sink that moves away from the soma, and -1 for one that moves towards it.
    """
    points = [point for point in points if point.sink.seen]
    distances_um = [point.distance_um for point in points]
    if len(set(distances_um)) < 2:
        return Measure(None, "µm/ms", missing=f"needs sinks at two distances {where}")
    times_ms = np.array([point.sink.peak_ms.stacked for point in points])
    errors_ms = np.array([point.sink.peak_ms.resamples for point in points]).std(axis=1)
    slopes, _ = np.polyfit(distances_um, times_ms, 1, w=1 / np.maximum(errors_ms, _FINEST_MS))
    slowness = Draws(direction * slopes)
    low, high = np.quantile(slowness.resamples, [TAIL, 1 - TAIL])
    low = min(low, slowness.estimate)
    high = max(high, slowness.estimate)
    if high <= 0:
        return Measure(None, "µm/ms", missing=f"the sinks {where} do not come later with distance")
    fastest = 1 / low if low > 0 else None
    interval = (1 / high, fastest)
    if slowness.estimate <= 0:
        return Measure(None, "µm/ms", interval, missing="too fast to time over these distances")
    return Measure(1 / slowness.estimate, "µm/ms", interval)


def second_distance_um(points: Sequence[Point], ais_um: float) -> float | None:
    """Where to look for the AIS beside its only site, or None if its neighbours leave no room.

    That is a step to the side with more room, or half-way to a neighbour that is near.
    """
    sampled_um = [point.distance_um for point in points]
    inward_um = ais_um - max((each for each in sampled_um if each < ais_um), default=0.0)
    outward_um = min((each for each in sampled_um if each > ais_um), default=math.inf) - ais_um
    if max(inward_um, outward_um) <= _STEP_UM:
        return None
    if outward_um >= inward_um:
        return ais_um + min(_STEP_UM, outward_um / 2)
    return ais_um - min(_STEP_UM, inward_um / 2)


def next_distance_um(points: Sequence[Point], initiation: Measure) -> float | None:
    """Where one more site would narrow the initiation site most, or None if it is narrow enough.

    That is the middle of the widest gap between the sites around it.
    """
    if initiation.interval is None:
        return None
    low_um, high_um = initiation.interval
    low_um = low_um or 0.0
    sampled_um = sorted({0.0, *(point.distance_um for point in points)})
    if high_um is None:
        return sampled_um[-1] + _STEP_UM
    gaps = []
    for inner_um, outer_um in pairwise(sampled_um):
        if outer_um > low_um and inner_um < high_um:
            gaps.append((outer_um - inner_um, (inner_um + outer_um) / 2))
    width_um, middle_um = max(gaps, default=(0.0, 0.0))
    if width_um <= _STEP_UM:
        return None
    return float(np.clip(middle_um, low_um, high_um))
