"""Map the axon from sites at known distances: where the spike starts, and how fast it runs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aisid.analysis.resampling import TAIL, Draws
from aisid.analysis.site.events import Event
from aisid.data.result import Measure

_STEP_UM = 10.0  # an electrode 1 to 3 µm away hears about this much membrane


class Point(NamedTuple):
    """A site on the neurite that carries the AIS."""

    distance_um: float
    on_ais: bool
    sink: Event


def map_axon(points: Sequence[Point]) -> dict[str, Measure]:
    initiation = _initiation(points)
    start = initiation.value
    sinks = [point for point in points if point.sink.seen and start is not None]
    back = [p for p in sinks if p.on_ais and p.distance_um <= (start or 0)]
    forward = [p for p in sinks if p.distance_um >= (start or 0)]
    stretch: Sequence[float | None] = sorted(p.distance_um for p in points if p.on_ais) or [None]
    return {
        "initiation_um": initiation,
        "nearest_ais_um": Measure(stretch[0], "µm", missing=initiation.missing),
        "farthest_ais_um": Measure(stretch[-1], "µm", missing=initiation.missing),
        "back_um_per_ms": _speed(back, -1, "on the AIS up to the initiation site"),
        "forward_um_per_ms": _speed(forward, 1, "from the initiation site outward"),
    }


def _initiation(points: Sequence[Point]) -> Measure:
    """The AIS site whose sink starts first.

    The spike starts nearer to that site than to its neighbours, so the interval runs from
    mid-point to mid-point around all the sites that resampling makes the first.
    """
    ais = [point for point in points if point.on_ais]
    distances = np.unique([point.distance_um for point in ais])
    if not distances.size:
        return Measure(None, "µm", missing="no AIS site has a distance; give them in sites.csv")
    onsets = [
        np.mean([p.sink.onset_ms.stacked for p in ais if p.distance_um == distance], axis=0)
        for distance in distances
    ]
    firsts = Draws(distances[np.argmin(onsets, axis=0)])
    ends = np.quantile(firsts.resamples, [TAIL, 1 - TAIL], method="inverted_cdf")
    likely = [firsts.estimate, *ends]
    near, far = min(likely), max(likely)
    sampled = np.unique([0.0, *(point.distance_um for point in points)])
    before, beyond = sampled[sampled < near], sampled[sampled > far]
    # The soma is no site: with none nearer than this, the spike may start anywhere up to it.
    low = (before[-1] + near) / 2 if before.size > 1 else 0.0
    reach = (beyond[0] - far) / 2 if beyond.size else np.inf
    if near < far:  # the onset has levelled off, so its minimum is within one more step
        reach = min(reach, far - distances[distances < far][-1])
    return Measure(firsts.estimate, "µm", (low, far + reach))


def _speed(points: Sequence[Point], direction: int, where: str) -> Measure:
    """Fit the time of the sink's peak against distance, and invert the slope."""
    distances = np.array([point.distance_um for point in points])
    if len(set(distances)) < 2:
        return Measure(None, "µm/ms", missing=f"needs sinks at two distances {where}")
    times = np.array([point.sink.peak_ms.stacked for point in points])
    resamples = np.array([point.sink.peak_ms.resamples for point in points])
    spread = np.maximum(resamples.std(axis=1), 0.01)  # no site is timed better than a sample
    slowness = Draws(direction * np.polyfit(distances, times, 1, w=1 / spread)[0])
    low, high = np.quantile(slowness.resamples, [TAIL, 1 - TAIL])
    low, high = min(low, slowness.estimate), max(high, slowness.estimate)
    if high <= 0:
        return Measure(None, "µm/ms", missing=f"the sinks {where} do not come later with distance")
    interval = (1 / high, 1 / low if low > 0 else None)
    if slowness.estimate <= 0:
        return Measure(None, "µm/ms", interval, "too fast to time over these distances")
    return Measure(1 / slowness.estimate, "µm/ms", interval)


def next_distance_um(points: Sequence[Point], initiation: Measure) -> float | None:
    """Where one more site would narrow the initiation site most; None if it is narrow enough."""
    if initiation.value is None or initiation.interval is None:
        return None
    low, high = initiation.interval
    sampled = sorted({0.0, *(point.distance_um for point in points)})
    if high is None:
        return sampled[-1] + _STEP_UM
    gaps = [(b - a, (a + b) / 2) for a, b in pairwise(sampled) if b > (low or 0) and a < high]
    width, middle = max(gaps, default=(0.0, 0.0))
    return float(np.clip(middle, low or 0, high)) if width > _STEP_UM else None
