"""The numbers that a site's result holds. docs/measures.md defines each of them."""

from __future__ import annotations

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.average.mean import Average, blocks_of
from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.cable import shape_ratio
from aisid.analysis.site.events import Event, Events
from aisid.analysis.site.survey import Survey
from aisid.data.result import Measure

_EVENT_UNITS = {"onset_us": "µs", "peak_us": "µs", "uv": "µV", "sd": ""}


def site_measures(
    average: Average, survey: Survey, events: Events, deciding: dict[str, Measure]
) -> dict[str, Measure]:
    """Every measure of a site, in the order in which it is shown. Times count from threshold."""
    marks = survey.marks
    with_interval = survey.has_intervals
    zero = marks.threshold_or_take_off
    threshold_mv = marks.threshold.mv.as_measure("mV", with_interval=with_interval)
    at_threshold_uv = survey.field.at_threshold_uv.as_measure("µV", with_interval=with_interval)
    return {
        "n_spikes": _n_spikes(average),
        "n_dropped": Measure(len(average.dropped["reason"])),
        "threshold_mv": marks.threshold.with_doubt(threshold_mv),
        **_event_measures("sink", events.sink.since(zero), with_interval=with_interval),
        **_event_measures("source", events.source.since(zero), with_interval=with_interval),
        "lfp_at_threshold_uv": at_threshold_uv,
        **deciding,
        "detection_limit_uv": Measure(events.limit_uv, "µV"),
        "take_off_us": Measure(1e3 * STEP_MS * (marks.take_off - zero.estimate), "µs"),
        "peak_time_us": Measure(1e3 * STEP_MS * (marks.upstroke.peak - zero.estimate), "µs"),
        "peak_mv": Measure(marks.peak_mv, "mV"),
        "half_width_ms": Measure(marks.half_width_ms, "ms"),
        "before_ms": Measure(-survey.blocks.time_ms[0], "ms"),
        "lfp_delay_us": Measure(survey.blocks.lfp_delay_us, "µs"),
        **_hum_measures(survey.blocks),
        "pulse_field_uv": _pulse_field(survey.blocks),
        **position_measures(survey.blocks.position_um),
    }


def deciding_measures(survey: Survey, *, is_lifted: bool) -> dict[str, Measure]:
    """All that the verdict reads of an LFP."""
    slope, sink = survey.early.slope, survey.early.sink
    with_interval = survey.has_intervals
    return {
        "foot_slope_uv_per_v_per_s": slope.as_measure("µV/(V/s)", with_interval=with_interval),
        "early_sink_uv": (-sink.size_uv).as_measure("µV", with_interval=with_interval),
        "early_sink_time_ms": sink.time_ms.as_measure("ms", with_interval=with_interval),
        "late_share": sink.late_share.as_measure("", with_interval=with_interval),
        "shape_ratio": Measure(shape_ratio(survey.blocks, survey.marks, is_lifted=is_lifted)),
        "source_share": Measure(survey.field.source_share),
    }


def position_measures(xy: tuple[float, float] | None) -> dict[str, Measure]:
    if not xy:
        return {}
    x_um, y_um = xy
    return {"x_um": Measure(x_um, "µm"), "y_um": Measure(y_um, "µm")}


def _n_spikes(average: Average) -> Measure:
    if blocks_of(average).made_up:
        return Measure(None, missing="the file is an average")
    return Measure(average.n_spikes)


def _event_measures(name: str, event: Event, *, with_interval: bool) -> dict[str, Measure]:
    if not event.seen:
        return {
            f"{name}_{ending}": Measure(None, unit, missing=f"no {name} reaches 5 SD")
            for ending, unit in _EVENT_UNITS.items()
        }
    return {
        f"{name}_onset_us": (event.onset_ms * 1e3).as_measure("µs", with_interval=with_interval),
        f"{name}_peak_us": (event.peak_ms * 1e3).as_measure("µs", with_interval=with_interval),
        f"{name}_uv": event.size_uv.as_measure("µV", with_interval=with_interval),
        f"{name}_sd": Measure(float(event.sd)),
    }


def _hum_measures(blocks: Blocks) -> dict[str, Measure]:
    if blocks.hum is None:
        return {
            "hum_hz": Measure(None, "Hz", missing="no hum was removed"),
            "hum_uv": Measure(None, "µV", missing="no hum was removed"),
        }
    return {
        "hum_hz": Measure(blocks.hum.mains_hz, "Hz"),
        "hum_uv": Measure(blocks.hum.size_uv, "µV"),
    }


def _pulse_field(blocks: Blocks) -> Measure:
    if blocks.drive.pulse is None:
        return Measure(None, "µV", missing="no brief pulse fires the cell")
    return Measure(blocks.pulse_field_uv, "µV")
