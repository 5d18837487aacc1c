"""Measure one site, from its own recordings alone. Its verdict waits for the rest of the cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aisid.analysis.average.combining import described, overlap, subtract
from aisid.analysis.average.mean import Average, default_label, with_blocks
from aisid.analysis.average.pulse_removal import without_pulse
from aisid.analysis.signal import STEP_MS, smooth
from aisid.analysis.site.early import EarlyField
from aisid.analysis.site.events import Event, Events, Field
from aisid.analysis.site.landmarks import Landmarks
from aisid.analysis.site.measures import deciding_measures, site_measures
from aisid.analysis.site.published_rule import published_events, published_verdict
from aisid.analysis.site.survey import Survey, survey
from aisid.analysis.site.traces import lfp_trace, mean_traces
from aisid.analysis.spikes.channels import calibrated
from aisid.analysis.spikes.checking import withheld, without
from aisid.data.checks.check import Check, has_failed
from aisid.data.findings import Kind, Verdict
from aisid.data.kinds import SiteResult
from aisid.data.result import Measure
from aisid.options import Method, Options, Rule

_SHARED_BY_A_LIFT = ("stimulus_field", "crosstalk")  # the same 20 µm away, so they cancel


@dataclass(frozen=True, kw_only=True, eq=False)
class Site:
    """A site's result so far, and what comparing it with others needs beside its measures."""

    result: SiteResult
    deciding: dict[str, Measure]  # as in the result, which withholds slopes if Vm has no scale
    # These are kept of its survey. The blocks are not, since they take some MB for each site.
    marks: Landmarks
    field: Field
    early: EarlyField
    sink: Event  # as the chosen rule finds it
    source: Event

    @property
    def has_signal(self) -> bool:
        return self.field.seen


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
    options = Options(rule=rule, threshold=threshold)  # raises if either argument is invalid
    if lifted is not None:
        return _lifted_site(average, lifted, options)
    near = survey(average, threshold, marks=marks, clean=rule != "published")
    return _site(average, near, options, is_lifted=False)


def _lifted_site(average: Average, lifted: Average, options: Options) -> Site:
    """Measure the LFP at the membrane, or the difference if that takes an intruder out of it."""
    near_blocks, lifted_blocks = overlap([average, lifted])
    clean = options.rule != "published"
    if clean:
        near_blocks, lifted_blocks = without_pulse(near_blocks), without_pulse(lifted_blocks)
    average = with_blocks(average, near_blocks)
    lifted = with_blocks(lifted, lifted_blocks)
    near = survey(average, options.threshold, clean=clean)
    local = survey(subtract(average, lifted), options.threshold, marks=near.marks, clean=clean)
    has_intruder = any(has_failed(near.checks, name) for name in _SHARED_BY_A_LIFT)
    if has_intruder and clean:
        site = _site(average, local, options, is_lifted=True)
    else:
        site = _site(average, near, options, is_lifted=True)
    return _with_lift(site, lifted, near=near, local=local)


def _site(average: Average, surveyed: Survey, options: Options, *, is_lifted: bool) -> Site:
    blocks, marks = surveyed.blocks, surveyed.marks
    events: Events = surveyed.field
    if options.rule == "published":
        events = published_events(blocks, marks, surveyed.weights)
    deciding = deciding_measures(surveyed, is_lifted=is_lifted)
    measures = site_measures(average, surveyed, events, deciding)
    measures = without(measures, withheld(surveyed.checks))
    start_ms = float(-marks.threshold_or_take_off.estimate * STEP_MS)
    result = SiteResult(
        kind=Kind.SITE,
        label=default_label(average),
        findings={"pattern": _pattern(surveyed).value, "threshold_method": marks.threshold.method},
        measures=calibrated(measures, blocks.vm_unit),
        tables={"dropped": average.dropped},
        traces=mean_traces(blocks, start_ms),
        warnings=average.warnings + marks.threshold.warnings,
        settings={**average.settings, "rule": options.rule, "threshold": options.threshold},
        inputs=average.inputs,
    )
    return Site(
        result=result.with_checks([*average.checks, *surveyed.checks]),
        deciding=deciding,
        marks=marks,
        field=surveyed.field,
        early=surveyed.early,
        sink=events.sink,
        source=events.source,
    )


def _pattern(surveyed: Survey) -> Verdict:
    """The paper's class for the shape of this average alone."""
    events = published_events(surveyed.blocks, surveyed.marks, surveyed.weights.without_resamples())
    zero = surveyed.marks.threshold_or_take_off.without_resamples()
    sink, source = events.sink.since(zero), events.source.since(zero)
    verdict, _ = published_verdict(sink, source, events.limit_uv)
    return verdict


def _with_lift(site: Site, lifted: Average, *, near: Survey, local: Survey) -> Site:
    """Add the measures of the difference, and the three traces."""
    result = site.result
    of_the_difference = deciding_measures(local, is_lifted=True)
    deciding = {f"local_{name}": measure for name, measure in of_the_difference.items()}
    start_ms = result.traces["lfp"].start
    traces = {
        "lfp": lfp_trace(near.blocks.mean_lfp, start_ms),
        "lifted": lfp_trace(lifted.lfp_uv, start_ms),
        "difference": lfp_trace(local.blocks.mean_lfp, start_ms),
    }
    about = described(lifted) | {"subtracted": site.early is local.early}
    result = replace(
        result,
        measures={**result.measures, **calibrated(deciding, local.blocks.vm_unit)},
        traces={**result.traces, **traces},
        settings={**result.settings, "lifted": about},
        inputs=(*result.inputs, *lifted.inputs),
    )
    result = result.with_checks([*lifted.checks, _lifted_size_check(lifted, near)])
    return replace(site, result=result, deciding=site.deciding | deciding)


def _lifted_size_check(lifted: Average, near: Survey) -> Check:
    """Compare the largest events at the two heights, with the same smoothing."""
    sigma_ms = max(near.field.sink.sigma_ms, near.field.source.sigma_ms)
    spike = slice(round(near.marks.take_off), near.marks.decay + 1)
    lifted_uv = np.abs(smooth(lifted.lfp_uv, sigma_ms)[spike]).max()
    return Check.of("lifted_size", lifted_uv / near.field.size_uv, file=described(lifted)["file"])
