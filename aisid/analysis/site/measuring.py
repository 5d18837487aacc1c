"""Measure one site. Its verdict waits for the rest of the cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.average.mean import Average, blocks_of, default_label
from aisid.analysis.resampling import FEWEST_SPIKES, measure, resampling_weights, student
from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.cautions import cautions
from aisid.analysis.site.events import Event, Field, measure_field
from aisid.analysis.site.landmarks import Landmarks, find_landmarks
from aisid.analysis.site.published_rule import published_events
from aisid.analysis.spikes.channels import calibrated
from aisid.analysis.spikes.threshold import Threshold
from aisid.data.result import Array, Measure, Result, Trace
from aisid.options import Method, Options, Rule

_Z = 1.96  # for 95%
_BAND_STEP = 5  # samples of an average: a band changes more slowly than the mean does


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
        return bool((self.result.n_spikes.value or FEWEST_SPIKES) >= FEWEST_SPIKES)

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


def measure_site(
    average: Average, rule: Rule, threshold: Method, marks: Landmarks | None = None
) -> Site:
    """Measure an average. `marks` are those of another electrode with the very same Vm."""
    Options(rule=rule, threshold=threshold)  # raises if either argument is invalid
    blocks, enough = blocks_of(average), average.n_spikes >= FEWEST_SPIKES
    weights = resampling_weights(blocks.counts, "".join(s.sha256 for s in average.inputs))
    marks = marks or find_landmarks(blocks, weights, threshold)
    field = measure_field(blocks, marks, weights)
    sink, source, limit_uv = field.sink, field.source, field.limit_uv
    if rule == "published":
        sink, source, limit_uv = published_events(blocks, marks, weights)

    hum_hz, hum_uv = blocks.hum or (None, None)
    no_hum = "" if hum_hz else "no hum was removed"
    slope = field.foot.lobeless_slope if field.high_passed else field.foot.slope
    measures = {
        "n_spikes": Measure(None, missing="the file is an average")
        if blocks.made_up
        else Measure(average.n_spikes),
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
    measures |= position_measures(blocks.position_um)
    result = Result(
        kind="site",
        label=default_label(average),
        measures=measures,
        tables={"dropped": average.dropped},
        traces=mean_traces(blocks, 0),
        warnings=average.warnings + cautions(average, marks, field),
        settings={**average.settings, "rule": rule, "threshold": threshold},
        inputs=average.inputs,
    )
    return Site(result, marks, field, sink, source, marks.threshold).timed_from(marks.threshold)


def position_measures(xy: tuple[float, float] | None) -> dict[str, Measure]:
    return {"x_um": Measure(xy[0], "µm"), "y_um": Measure(xy[1], "µm")} if xy else {}


def mean_traces(blocks: Blocks, start_ms: float) -> dict[str, Trace]:
    """The mean Vm and LFP, each with the half-width of its 95% band."""
    traces, n = {}, len(blocks.counts)
    for name, mean, rows, unit, bits in (
        ("vm", blocks.mean_vm, blocks.vm, blocks.vm_unit, 9),
        ("lfp", blocks.mean_lfp, blocks.lfp, "µV", 6),
    ):
        traces[name] = Trace(_rounded(mean, bits), unit, start_ms, STEP_MS)
        if n >= FEWEST_SPIKES:
            reach = student(_Z, n - 1) * rows[:, ::_BAND_STEP].std(axis=0, ddof=1) / np.sqrt(n)
            traces[f"{name}_band"] = Trace(
                _rounded(reach, bits), unit, start_ms, _BAND_STEP * STEP_MS
            )
    return traces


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
