"""Measure one site. Its verdict waits for the rest of the cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.average.averaging import Average, blocks_of, default_label
from aisid.analysis.resampling import FEWEST_SPIKES, measure, resampling_weights
from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.cautions import cautions
from aisid.analysis.site.events import Event, Field, measure_field
from aisid.analysis.site.landmarks import Landmarks, find_landmarks
from aisid.analysis.site.published_rule import published_events
from aisid.analysis.spikes.channels import calibrated
from aisid.analysis.spikes.threshold import Threshold
from aisid.data.result import Array, Measure, Result, Trace
from aisid.options import Method, Options, Rule


@dataclass(frozen=True, eq=False)
class Site:
    """A site's result so far, and the draws that comparing it with others needs."""

    result: Result
    marks: Landmarks
    field: Field
    sink: Event  # as the chosen rule finds it
    source: Event
    threshold: Threshold  # the threshold that the result's times are counted from

    @property
    def has_enough_spikes(self) -> bool:
        return bool(self.result.n_spikes.value >= FEWEST_SPIKES)

    def timed_from(self, threshold: Threshold) -> Site:
        """The same site, with its result's times counted from this threshold."""
        marks, result, enough = self.marks, self.result, self.has_enough_spikes
        position = np.nan_to_num(threshold.position, nan=marks.take_off)
        stands_in = threshold is marks.stand_in
        lfp_uv = self.field.at_stand_in_uv if stands_in else self.field.at_threshold_uv
        measures = {
            "threshold_mv": threshold.with_doubt(measure(threshold.mv, "mV", with_interval=enough)),
            **_event_measures("sink", self.sink.since(position), enough),
            **_event_measures("source", self.source.since(position), enough),
            "lfp_at_threshold_uv": measure(lfp_uv, "µV", with_interval=enough),
            "peak_time_us": Measure(1e3 * STEP_MS * (marks.upstroke.peak - position[0]), "µs"),
        }
        counts = {name: result.measures[name] for name in ("n_spikes", "n_dropped")}
        rest = {name: m for name, m in result.measures.items() if name not in measures}
        start_ms = float(-position[0] * STEP_MS)
        result = replace(
            result,
            measures=calibrated(counts | measures | rest, result.traces["vm"].unit),
            traces={name: replace(trace, start=start_ms) for name, trace in result.traces.items()},
        )
        return replace(self, result=result, threshold=threshold)


def measure_site(average: Average, rule: Rule, threshold: Method) -> Site:
    Options(rule=rule, threshold=threshold)  # raises if either argument is invalid
    blocks, enough = blocks_of(average), average.n_spikes >= FEWEST_SPIKES
    weights = resampling_weights(blocks.counts, "".join(s.sha256 for s in average.inputs))
    marks = find_landmarks(blocks, weights, threshold)
    field = measure_field(blocks, marks, weights)
    sink, source, limit_uv = field.sink, field.source, field.limit_uv
    if rule == "published":
        sink, source, limit_uv = published_events(blocks, marks, weights)

    hum_hz, hum_uv = blocks.hum or (None, None)
    no_hum = "" if hum_hz else "no hum was removed"
    slope = field.foot.lobeless_slope if field.high_passed else field.foot.slope
    measures = {
        "n_spikes": Measure(average.n_spikes),
        "n_dropped": Measure(len(average.dropped["reason"])),
        "foot_slope_uv_per_v_per_s": measure(slope, "µV/(V/s)", with_interval=enough),
        "detection_limit_uv": Measure(limit_uv, "µV"),
        "peak_mv": Measure(marks.peak_mv, "mV"),
        "half_width_ms": Measure(marks.half_width_ms, "ms"),
        "before_ms": Measure(-average.time_ms[0], "ms"),
        "lfp_delay_us": Measure(blocks.lfp_delay_us, "µs"),
        "hum_hz": Measure(hum_hz, "Hz", missing=no_hum),
        "hum_uv": Measure(hum_uv, "µV", missing=no_hum),
    }
    result = Result(
        kind="site",
        label=default_label(average),
        measures=measures,
        tables={"dropped": average.dropped},
        traces={
            "vm": Trace(_rounded(average.vm_mv, 9), blocks.vm_unit, 0, STEP_MS),
            "lfp": Trace(_rounded(average.lfp_uv, 6), "µV", 0, STEP_MS),
        },
        warnings=average.warnings + cautions(average, marks, field),
        settings={**average.settings, "rule": rule, "threshold": threshold},
        inputs=average.inputs,
    )
    return Site(result, marks, field, sink, source, marks.threshold).timed_from(marks.threshold)


def _event_measures(name: str, event: Event, with_interval: bool) -> dict[str, Measure]:
    draws = {
        "onset_us": (1e3 * event.onset_ms, "µs"),
        "peak_us": (1e3 * event.peak_ms, "µs"),
        "uv": (event.size_uv, "µV"),
        "sd": (np.array([event.sd]), ""),
    }
    return {
        f"{name}_{key}": measure(values, unit, with_interval=with_interval)
        if event.seen
        else Measure(None, unit, missing=f"no {name} reaches 5 SD")
        for key, (values, unit) in draws.items()
    }


def _rounded(values: Array, bits: int) -> Array:
    """Round a trace to `bits` binary places, so that it compresses well.

    The steps, 2 µV in Vm and 16 nV in the LFP, are far below the noise.
    """
    return (np.round(values * 2**bits) / 2**bits).astype(np.float32)
