"""The core's kinds of result, which name their findings and measures for editors and for mypy.

The annotations hold no data. As in any result, attributes are read from `findings` and `measures`.
"""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any, ClassVar

from aisid.data.findings import Ground, Kind, OnAis, Verdict
from aisid.data.result import Measure, Result
from aisid.data.word import Word

_WORDS: dict[str, type[Word]] = {
    "verdict": Verdict,
    "on_ais": OnAis,
    "decided_by": Ground,
    "pattern": Verdict,
}


class _Typed(Result):
    """A result whose attributes are all declared, so that a type checker can refuse any other."""

    if TYPE_CHECKING:
        __getattr__: ClassVar[None]  # type: ignore[assignment, misc]
    else:

        def __getattr__(self, name: str) -> Any:
            value = super().__getattr__(name)
            if name in _WORDS and value in list(_WORDS[name]):
                return _WORDS[name](value)
            return value


class SiteResult(_Typed):
    """What was measured at one position of the LFP pipette, and the verdict on it.

    The manual's page of measures defines each attribute. Only a site with a lifted recording has
    those that start with `local_`, and only one with a position has `x_um` and `y_um`.
    """

    _HEADLINE = ("verdict", "on_ais", "n_spikes", "sink_onset_us", "sink_uv")

    verdict: Verdict
    on_ais: OnAis
    reason: str
    decided_by: Ground
    evidence: str
    pattern: Verdict
    threshold_method: str

    n_spikes: Measure
    n_dropped: Measure
    more_spikes: Measure
    threshold_mv: Measure
    take_off_us: Measure
    peak_time_us: Measure
    peak_mv: Measure
    half_width_ms: Measure

    sink_onset_us: Measure
    sink_peak_us: Measure
    sink_uv: Measure
    sink_sd: Measure
    source_onset_us: Measure
    source_peak_us: Measure
    source_uv: Measure
    source_sd: Measure
    lfp_at_threshold_uv: Measure
    detection_limit_uv: Measure

    foot_slope_uv_per_v_per_s: Measure
    early_sink_uv: Measure
    early_sink_time_ms: Measure
    late_share: Measure
    shape_ratio: Measure
    source_share: Measure

    local_foot_slope_uv_per_v_per_s: Measure
    local_early_sink_uv: Measure
    local_early_sink_time_ms: Measure
    local_late_share: Measure
    local_shape_ratio: Measure
    local_source_share: Measure

    before_ms: Measure
    lfp_delay_us: Measure
    hum_hz: Measure
    hum_uv: Measure
    pulse_field_uv: Measure
    x_um: Measure
    y_um: Measure


class CellResult(_Typed):
    """The answer for a cell: which of its sites is on the AIS, and where the spike starts.

    The manual's page of measures defines each attribute. Only a cell whose sites were recorded in
    several conditions has `condition`.
    """

    _HEADLINE = ("ais_site", "n_sites", "initiation_um")

    ais_site: str | None
    lead_site: str | None
    advice: str
    threshold_method: str
    condition: str

    n_sites: Measure
    initiation_um: Measure
    nearest_ais_um: Measure
    farthest_ais_um: Measure
    back_um_per_ms: Measure
    forward_um_per_ms: Measure
    steepest_slope_uv_per_v_per_s: Measure
    typical_early_sink_uv: Measure
    deepest_early_sink_uv: Measure


class SpikesResult(_Typed):
    """The shape of the somatic spike. The manual's page of measures defines each attribute."""

    _HEADLINE = ("n_spikes", "threshold_mv", "peak_mv", "half_width_ms")

    threshold_method: str

    n_spikes: Measure
    n_uncounted: Measure
    threshold_mv: Measure
    peak_mv: Measure
    amplitude_mv: Measure
    half_width_ms: Measure
    fastest_rise_v_per_s: Measure
    fastest_decay_v_per_s: Measure
    is_component_mv_per_ms2: Measure
    sd_component_mv_per_ms2: Measure
    is_to_sd_us: Measure
    ahp_mv: Measure
    ahp_time_ms: Measure


class EffectResult(_Typed):
    """How the condition `first_change` differs from the `baseline`.

    The table `changes` has every condition. A measure that either of the two lacks has no change.
    """

    _HEADLINE = ("first_change", "sink_change_uv", "threshold_change_mv")

    baseline: str
    first_change: str

    sink_change_uv: Measure
    sink_onset_change_us: Measure
    threshold_change_mv: Measure
    half_width_change_ms: Measure
    is_component_change_mv_per_ms2: Measure
    sd_component_change_mv_per_ms2: Measure
    firing_change_hz: Measure


class ConditionResult(_Typed):
    """The means in one condition of an experiment, whose name is the tag `condition`."""

    _HEADLINE = ("n_spikes", "sink_uv", "threshold_mv")

    n_spikes: Measure
    sink_uv: Measure
    sink_onset_us: Measure
    threshold_mv: Measure
    half_width_ms: Measure
    is_component_mv_per_ms2: Measure
    sd_component_mv_per_ms2: Measure
    firing_hz: Measure


_CLASSES: dict[str, type[Result]] = {
    Kind.SITE: SiteResult,
    Kind.CELL: CellResult,
    Kind.SPIKES: SpikesResult,
    Kind.EFFECT: EffectResult,
    Kind.CONDITION: ConditionResult,
}


def class_of(kind: str) -> type[Result]:
    """The class for results of a kind. That of a plugin's kind is `Result` itself."""
    return _CLASSES.get(kind, Result)


def as_kind(result: Result, kind: Kind) -> Result:
    """Copy a result as one of another kind, and of that kind's class."""
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return class_of(kind)(**{**values, "kind": kind})
