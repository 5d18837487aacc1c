"""Measure one site, from its own recordings alone. Its verdict waits for the rest of the cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.average.combining import described, overlap, subtract
from aisid.analysis.average.mean import Average, blocks_of, default_label, with_blocks
from aisid.analysis.average.pulse_removal import without_pulse
from aisid.analysis.resampling import FEWEST_SPIKES, Z_95, measure, student
from aisid.analysis.signal import STEP_MS, smooth
from aisid.analysis.site.cable import shape_ratio
from aisid.analysis.site.events import Event
from aisid.analysis.site.landmarks import Landmarks
from aisid.analysis.site.published_rule import published_events, published_verdict
from aisid.analysis.site.survey import Survey, survey
from aisid.analysis.spikes.channels import calibrated
from aisid.analysis.spikes.checking import withheld, without
from aisid.data.checks.check import Check
from aisid.data.result import Array, Measure, Result, Trace
from aisid.options import Method, Options, Rule

_BAND_STEP = 5  # samples of an average: a band changes more slowly than the mean does
_SHARED_BY_A_LIFT = ("stimulus_field", "crosstalk")  # the same 20 µm away, so they cancel


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """A site's result so far, and what comparing it with others needs beside its measures."""

    result: Result
    deciding: dict[str, Measure]  # as in the result, which withholds slopes if Vm has no scale
    survey: Survey
    sink: Event  # as the chosen rule finds it
    source: Event

    @property
    def marks(self) -> Landmarks:
        return self.survey.marks

    @property
    def has_signal(self) -> bool:
        return self.survey.field.seen


def measure_site(
    average: Average,
    rule: Rule,
    threshold: Method,
    marks: Landmarks | None = None,
    lifted: Average | None = None,
) -> Site:
    """Measure an average, and its difference from the one recorded with the pipette `lifted`.

    `marks` are those of another electrode with the very same Vm.
    """
    Options(rule=rule, threshold=threshold)  # raises if either argument is invalid
    if lifted is None:
        near = survey(average, threshold, marks=marks, clean=rule != "published")
        return _site(average, near, rule, threshold, is_lifted=False)
    parts = map(without_pulse, overlap([average, lifted]))
    average, lifted = map(with_blocks, (average, lifted), parts)
    near = survey(average, threshold, clean=True)
    local = survey(subtract(average, lifted), threshold, marks=near.marks, clean=True)
    has_intruder = any(not c.passed for c in near.checks if c.name in _SHARED_BY_A_LIFT)
    judged = local if has_intruder and rule != "published" else near
    site = _site(average, judged, rule, threshold, is_lifted=True)
    return _with_lift(site, near, local, lifted)


def _site(
    average: Average, seen: Survey, rule: Rule, threshold: Method, *, is_lifted: bool
) -> Site:
    blocks, marks, field = seen.blocks, seen.marks, seen.field
    position = np.nan_to_num(marks.threshold.position, nan=marks.take_off)
    sink, source, limit_uv = field.sink, field.source, field.limit_uv
    if rule == "published":
        sink, source, limit_uv = published_events(blocks, marks, seen.weights)
    enough = average.n_spikes >= FEWEST_SPIKES
    threshold_mv = measure(marks.threshold.mv, "mV", with_interval=enough)
    deciding = _deciding_measures("", seen, is_lifted=is_lifted)
    measures = {
        "n_spikes": _n_spikes(average),
        "n_dropped": Measure(len(average.dropped["reason"])),
        "threshold_mv": marks.threshold.with_doubt(threshold_mv),
        **_event_measures("sink", sink.since(position), with_interval=enough),
        **_event_measures("source", source.since(position), with_interval=enough),
        "lfp_at_threshold_uv": measure(field.at_threshold_uv, "µV", with_interval=enough),
        **deciding,
        "detection_limit_uv": Measure(limit_uv, "µV"),
        "take_off_us": Measure(1e3 * STEP_MS * (marks.take_off - position[0]), "µs"),
        "peak_time_us": Measure(1e3 * STEP_MS * (marks.upstroke.peak - position[0]), "µs"),
        "peak_mv": Measure(marks.peak_mv, "mV"),
        "half_width_ms": Measure(marks.half_width_ms, "ms"),
        **_cleaning_measures(blocks),
        **position_measures(blocks.position_um),
    }
    result = Result(
        kind="site",
        label=default_label(average),
        findings={"pattern": _pattern(seen), "threshold_method": marks.threshold.method},
        measures=calibrated(without(measures, withheld(seen.checks)), blocks.vm_unit),
        tables={"dropped": average.dropped},
        traces=mean_traces(blocks, float(-position[0] * STEP_MS)),
        warnings=average.warnings + marks.threshold.warnings,
        settings={**average.settings, "rule": rule, "threshold": threshold},
        inputs=average.inputs,
    )
    result = result.with_checks([*average.checks, *seen.checks])
    return Site(result=result, deciding=deciding, survey=seen, sink=sink, source=source)


def _n_spikes(average: Average) -> Measure:
    if blocks_of(average).made_up:
        return Measure(None, missing="the file is an average")
    return Measure(average.n_spikes)


def _pattern(seen: Survey) -> str:
    """The paper's class for the shape of this average alone."""
    sink, source, limit_uv = published_events(seen.blocks, seen.marks, seen.weights[:1])
    position = float(np.nan_to_num(seen.marks.threshold.position[0], nan=seen.marks.take_off))
    return published_verdict(sink.since(position), source.since(position), limit_uv)[0].value


def _deciding_measures(prefix: str, seen: Survey, *, is_lifted: bool) -> dict[str, Measure]:
    """All that the verdict reads of an LFP."""
    early, enough = seen.early, seen.blocks.counts.sum() >= FEWEST_SPIKES
    measures = {
        "foot_slope_uv_per_v_per_s": early.slope.as_measure("µV/(V/s)", with_interval=enough),
        "early_sink_uv": (-early.sink.size_uv).as_measure("µV", with_interval=enough),
        "early_sink_time_ms": early.sink.time_ms.as_measure("ms", with_interval=enough),
        "late_share": early.sink.late_share.as_measure("", with_interval=enough),
        "shape_ratio": Measure(shape_ratio(seen.blocks, seen.marks, is_lifted=is_lifted)),
        "source_share": Measure(seen.field.source_share),
    }
    return {prefix + name: value for name, value in measures.items()}


def _cleaning_measures(blocks: Blocks) -> dict[str, Measure]:
    hum_hz, hum_uv = blocks.hum or (None, None)
    no_hum = "" if hum_hz else "no hum was removed"
    pulse_uv = Measure(blocks.pulse_field_uv, "µV")
    if blocks.drive.pulse is None:
        pulse_uv = Measure(None, "µV", missing="no brief pulse fires the cell")
    return {
        "before_ms": Measure(-blocks.time_ms[0], "ms"),
        "lfp_delay_us": Measure(blocks.lfp_delay_us, "µs"),
        "hum_hz": Measure(hum_hz, "Hz", missing=no_hum),
        "hum_uv": Measure(hum_uv, "µV", missing=no_hum),
        "pulse_field_uv": pulse_uv,
    }


def _with_lift(site: Site, near: Survey, local: Survey, lifted: Average) -> Site:
    """Add the measures of the difference, and the three traces."""
    result, deciding = site.result, _deciding_measures("local_", local, is_lifted=True)
    lifted_uv = lifted.lfp_uv
    start_ms = result.traces["lfp"].start
    traces = {
        "lfp": Trace(_rounded(near.blocks.mean_lfp, 6), "µV", start_ms, STEP_MS),
        "lifted": Trace(_rounded(lifted_uv, 6), "µV", start_ms, STEP_MS),
        "difference": Trace(_rounded(local.blocks.mean_lfp, 6), "µV", start_ms, STEP_MS),
    }
    about = described(lifted) | {"subtracted": site.survey is local}
    sigma_ms = max(near.field.sink.sigma_ms, near.field.source.sigma_ms)
    spike = slice(round(near.marks.take_off), near.marks.decay + 1)
    ratio = np.abs(smooth(lifted.lfp_uv, sigma_ms)[spike]).max() / near.field.size_uv
    result = replace(
        result,
        measures={**result.measures, **calibrated(deciding, local.blocks.vm_unit)},
        traces={**result.traces, **traces},
        settings={**result.settings, "lifted": about},
        inputs=(*result.inputs, *lifted.inputs),
    )
    result = result.with_checks(
        [*lifted.checks, Check.of("lifted_size", ratio, file=about["file"])]
    )
    return replace(site, result=result, deciding=site.deciding | deciding)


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
            reach = student(Z_95, n - 1) * rows[:, ::_BAND_STEP].std(axis=0, ddof=1) / np.sqrt(n)
            traces[f"{name}_band"] = Trace(
                _rounded(reach, bits), unit, start_ms, _BAND_STEP * STEP_MS
            )
    return traces


def _event_measures(name: str, event: Event, *, with_interval: bool) -> dict[str, Measure]:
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
