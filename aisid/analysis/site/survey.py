"""Look over one average: clean it, time its spike, measure its LFP and check both."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.average.mean import Average, blocks_of
from aisid.analysis.average.pulse_removal import without_pulse
from aisid.analysis.resampling import FEWEST_SPIKES, Z_95, Draws, resampling_weights
from aisid.analysis.signal import standard_error
from aisid.analysis.site.early import EarlyField, measure_early_field
from aisid.analysis.site.events import Field, measure_field
from aisid.analysis.site.highpass import highpass_checks
from aisid.analysis.site.intruders import intruder_checks
from aisid.analysis.site.landmarks import Landmarks, find_landmarks
from aisid.analysis.spikes.channels import UNCALIBRATED
from aisid.analysis.spikes.checking import jump_checks, timing_checks, voltage_checks
from aisid.data.checks.check import Check, has_failed
from aisid.options import Method


@dataclass(frozen=True, kw_only=True, eq=False)
class Survey:
    """All that one average shows, before it is put into measures."""

    blocks: Blocks  # as they were measured
    weights: Draws  # of the blocks; `weights @ values` resamples a value that each block has
    marks: Landmarks
    field: Field
    early: EarlyField
    checks: list[Check]

    @property
    def has_intervals(self) -> bool:
        """Whether there are spikes enough for resampling to show their scatter."""
        return self.blocks.n_spikes >= FEWEST_SPIKES


def survey(
    average: Average, threshold: Method, *, marks: Landmarks | None = None, clean: bool
) -> Survey:
    """Measure and check an average. To `clean` it is to take out a pulse that fires the cell.

    `marks` are those of another electrode with the very same Vm.
    """
    blocks = blocks_of(average)
    if clean:
        blocks = without_pulse(blocks)
    seed = "".join(source.sha256 for source in average.inputs)
    weights = resampling_weights(blocks.counts, seed)
    marks = marks or find_landmarks(blocks, weights, threshold)
    field = measure_field(blocks, marks, weights)

    intruders = intruder_checks(blocks, marks, field, has_reference="reference" in average.settings)
    has_stimulus = has_failed(intruders, "stimulus_field")
    filters = highpass_checks(blocks, marks, weights, has_stimulus=has_stimulus)
    high_passed = not all(check.passed for check in filters)
    early = measure_early_field(blocks, marks, weights, high_passed=high_passed)

    checks = [
        *spike_checks(blocks, marks),
        *filters,
        *intruders,
        *_steadiness_checks(blocks, marks, field),
    ]
    if not blocks.made_up:
        checks.append(Check.of("spikes_averaged", average.n_spikes))
    return Survey(
        blocks=blocks, weights=weights, marks=marks, field=field, early=early, checks=checks
    )


def spike_checks(blocks: Blocks, marks: Landmarks) -> list[Check]:
    """Check the timing of the mean spike, and its voltages if Vm has a scale."""
    checks = timing_checks(blocks.spike_mv, marks.take_off, blocks.rate_hz)
    checks.append(Check.of("take_off", np.isfinite(marks.threshold.position.estimate)))
    if blocks.vm_unit == UNCALIBRATED:
        return checks
    checks += voltage_checks(
        blocks.mean_vm,
        marks.take_off,
        threshold_mv=marks.threshold.mv.estimate,
        peak_mv=marks.peak_mv,
        junction_mv=blocks.patch.junction_mv,
    )
    return checks + jump_checks(blocks.drive)


def _steadiness_checks(blocks: Blocks, marks: Landmarks, field: Field) -> list[Check]:
    """Compare the size of the signal in the first and the last third of the spikes."""
    third = len(blocks.counts) // 3
    if third < FEWEST_SPIKES or blocks.made_up or not field.seen:
        return []
    rows = blocks.lfp[:, round(marks.take_off) : marks.decay + 1]
    shape = rows[third:-third].mean(axis=0)  # from other spikes, so that their noise cancels
    first_sizes = rows[:third] @ shape
    last_sizes = rows[-third:] @ shape
    larger, smaller = sorted([first_sizes, last_sizes], key=np.mean, reverse=True)
    doubt = Z_95 * max(standard_error(larger), standard_error(smaller))
    ratio = (larger.mean() - doubt) / max(smaller.mean() + doubt, doubt)
    way = "shrinks" if larger is first_sizes else "grows"
    return [Check.of("steady_signal", max(1.0, ratio), way=way)]
