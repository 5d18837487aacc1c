"""What the rule reads of a site: a few of its stored measures, and the outcome of its checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from aisid.analysis.resampling import Estimate
from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import Check, failed, has_failed
from aisid.data.result import Measure


@dataclass(frozen=True, kw_only=True)
class Signs:
    """The signs of one LFP. Here a slope or a sink is positive where current flows in."""

    slope: Estimate  # in µV per V/s
    sink_uv: Estimate  # the early sink
    sink_time_ms: Estimate  # from take-off
    late_share: Estimate
    shape_ratio: float = 1.0
    source_share: float = 0.0  # the size of the source over that of the sink

    @classmethod
    def of(cls, measures: Mapping[str, Measure], prefix: str = "") -> Signs:
        """Read the measures whose names start with `prefix`, in which inward is negative."""
        return cls(
            slope=-Estimate.of_measure(measures[f"{prefix}foot_slope_uv_per_v_per_s"]),
            sink_uv=-Estimate.of_measure(measures[f"{prefix}early_sink_uv"]),
            sink_time_ms=Estimate.of_measure(measures[f"{prefix}early_sink_time_ms"]),
            late_share=Estimate.of_measure(measures[f"{prefix}late_share"]),
            shape_ratio=measures[f"{prefix}shape_ratio"].value or 1.0,
            source_share=measures[f"{prefix}source_share"].value or 0.0,
        )

    def with_errors_times(self, factor: float) -> Signs:
        """The same values with other errors, as another number of spikes would give."""

        def scaled(estimate: Estimate) -> Estimate:
            return replace(estimate, error=factor * estimate.error)

        return replace(
            self,
            slope=scaled(self.slope),
            sink_uv=scaled(self.sink_uv),
            sink_time_ms=scaled(self.sink_time_ms),
            late_share=scaled(self.late_share),
        )


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """All that bears on one site."""

    near: Signs  # at the membrane
    local: Signs | None = None  # of that minus the lifted recording: the neurite's own current
    has_signal: bool = True
    # A failed check clears these, as its `Consequence` says.
    may_be_judged: bool = True
    may_be_named: bool = True
    may_be_ruled_out: bool = True
    may_be_typed: bool = True
    starts_from_rest: bool = False  # so the take-off may be the edge of a stimulus

    @classmethod
    def of(
        cls, measures: Mapping[str, Measure], checks: Sequence[Check], *, has_signal: bool
    ) -> Evidence:
        """Read a site's signs from its measures, and what may be said of it from its checks."""
        local = None
        if "local_early_sink_uv" in measures:
            local = Signs.of(measures, prefix="local_")
        return cls(
            near=Signs.of(measures),
            local=local,
            has_signal=has_signal,
            may_be_judged=not failed(checks, Consequence.UNSURE),
            may_be_named=not failed(checks, Consequence.NOT_NAMED),
            may_be_ruled_out=not failed(checks, Consequence.NOT_RULED_OUT),
            starts_from_rest=has_failed(checks, "threshold_above_rest"),
            may_be_typed=not failed(checks, Consequence.NOT_TYPED, Consequence.NOT_RULED_OUT),
        )

    def with_errors_times(self, factor: float) -> Evidence:
        """The same values with other errors, as another number of spikes would give."""
        local = self.local.with_errors_times(factor) if self.local else None
        return replace(self, near=self.near.with_errors_times(factor), local=local)
