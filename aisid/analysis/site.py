"""Measure one site. Its verdict waits for the rest of the cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.averaging import Average, default_label
from aisid.analysis.cautions import ADVISED_SPIKES, cautions
from aisid.analysis.channels import calibrated
from aisid.analysis.events import Event, Field, measure_field
from aisid.analysis.landmarks import Landmarks, find_landmarks
from aisid.analysis.published import published_events, published_verdict
from aisid.analysis.resampling import FEWEST_SPIKES, measure, resampling_weights
from aisid.analysis.signal import STEP_MS
from aisid.model.result import Array, Measure, Result, Trace
from aisid.options import Method, Options, Rule


@dataclass(frozen=True, eq=False)
class Site:
    """A site's result so far, and the draws that comparing it with others needs."""

    result: Result
    marks: Landmarks
    field: Field


def measure_site(average: Average, rule: Rule, threshold: Method) -> Site:
    """The result has its findings already where they do not depend on other sites."""
    Options(rule=rule, threshold=threshold)  # checks them
    n, enough = average.n_spikes, average.n_spikes >= FEWEST_SPIKES
    weights = resampling_weights(average._counts, "".join(s.sha256 for s in average.inputs))
    marks = find_landmarks(average, weights, threshold)
    field = measure_field(average, marks, weights)
    sink, source, limit_uv = field.sink, field.source, field.limit_uv
    verdict = None
    if rule == "published":
        sink, source, limit_uv = published_events(average, marks, weights)
        verdict = published_verdict(sink, source, limit_uv)
    elif not enough:
        verdict = "undecided", f"{n} spikes are too few. Record about {ADVISED_SPIKES}."
    if np.isnan(marks.threshold_mv[0]):
        verdict = "undecided", "The mean spike shows no threshold. Check that the cell is healthy."

    hum_hz, hum_uv = average._hum or (None, None)
    no_hum = "" if hum_hz else "no hum was removed"
    measures = {
        "n_spikes": Measure(n),
        "n_dropped": Measure(len(average.dropped["reason"])),
        "threshold_mv": measure(marks.threshold_mv, "mV", with_interval=enough),
        **_event_measures("sink", sink, enough),
        **_event_measures("source", source, enough),
        "lfp_at_threshold_uv": measure(field.at_threshold_uv, "µV", with_interval=enough),
        "detection_limit_uv": Measure(limit_uv, "µV"),
        "peak_mv": Measure(marks.peak_mv, "mV"),
        "peak_time_us": Measure(1e3 * STEP_MS * (marks.peak - marks.threshold[0]), "µs"),
        "half_width_ms": Measure(marks.half_width_ms, "ms"),
        "before_ms": Measure(-average.time_ms[0], "ms"),
        "hum_hz": Measure(hum_hz, "Hz", missing=no_hum),
        "hum_uv": Measure(hum_uv, "µV", missing=no_hum),
    }
    start_ms = float(-marks.threshold[0] * STEP_MS)
    result = Result(
        kind="site",
        label=default_label(average),
        findings=dict(zip(("verdict", "reason"), verdict or (), strict=False)),
        measures=calibrated(measures, average._vm_unit),
        tables={"dropped": average.dropped},
        traces={
            "vm": Trace(_rounded(average.vm_mv, 9), average._vm_unit, start_ms, STEP_MS),
            "lfp": Trace(_rounded(average.lfp_uv, 6), "µV", start_ms, STEP_MS),
        },
        warnings=average.warnings + marks.warnings + cautions(average, marks, field),
        settings={**average.settings, "rule": rule, "threshold": threshold},
        inputs=average.inputs,
    )
    return Site(result, marks, field)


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
    """Keep steps of 2 µV in Vm and 16 nV in the LFP: far below noise, and they compress well."""
    return (np.round(values * 2**bits) / 2**bits).astype(np.float32)
