"""Check the LFP for what is not the site's own: a stimulus, or a copy of the patch signal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.resampling import student
from aisid.analysis.signal import STEP_MS, smooth_part, standard_error
from aisid.analysis.site.events import EVENT_SD, Field
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.checks.check import Check

_BEFORE_MS = (-8.0, -1.0)  # from take-off: a shock fires a cell within this time, and no AIS leads
_STIMULUS_MS = 0.1  # smoothing that leaves most of a shock's artefact
# What comes before a pulse has not fired the cell, and counts this much. A shock's artefact still
# fails the check, in case the antidromic spike's first rise was taken for a pulse.
_BEFORE_A_PULSE = 1 / 4
_SPIKE_MS = 5.0  # from take-off, to the end of repolarisation
_MARGIN_MS = 1.0  # on either side of a spike, so that a copy must also match where Vm is still
_SMOOTHING = 1 / 10  # in rise times of the spike
_LAG = 10  # samples: the pipette's resistance filters what it picks up, by some 0.1 ms
_FAINTEST_SD = 3.0  # the shape of a fainter signal tells nothing
# The sink of a soma that does most of the firing mirrors Vm, and is this large 20 µm away.
_SOMA_UV_PER_MV = 0.5
_MOST_PICKUP = 0.15  # µV per V/s: 30 fF between the pipettes, through 5 MΩ


def intruder_checks(
    blocks: Blocks, marks: Landmarks, field: Field, *, has_reference: bool
) -> list[Check]:
    checks = [_stimulus_check(blocks, marks, field)]
    if not field.seen:
        return checks
    checks.append(Check.of("lfp_size", field.size_uv / 1e3))
    if blocks.drive.pulse is not None:
        share = blocks.pulse_field_uv / field.size_uv
        checks.append(Check.of("pulse_field", share, size_uv=blocks.pulse_field_uv))
    checks.append(_crosstalk_check(blocks, marks))
    if not has_reference:
        checks.append(_pickup_check(blocks, marks))
    return checks


def _stimulus_check(blocks: Blocks, marks: Landmarks, field: Field) -> Check:
    """A stimulus comes before the spike that it causes, while the cell's own field is still nil."""
    start, stop = (marks.after_take_off(ms) for ms in _BEFORE_MS)
    n_blocks = len(blocks.counts)
    if stop <= start or n_blocks < 2:
        return Check.of("stimulus_field", 0.0)
    rows = smooth_part(blocks.lfp, start, stop, _STIMULUS_MS)
    swing_uv = np.abs(blocks.mean_of(rows) - np.median(blocks.mean_lfp[:stop]))
    # A stimulus that jitters against the spike scatters most where it lies.
    error_uv = np.maximum(rows.std(axis=0, ddof=1) / np.sqrt(n_blocks), standard_error(rows))
    beyond_uv = swing_uv - student(EVENT_SD, n_blocks - 1) * error_uv
    if blocks.drive.pulse is not None:
        beyond_uv[: max(0, blocks.drive.pulse.start - start)] *= _BEFORE_A_PULSE
    share = max(0.0, beyond_uv.max()) / field.size_uv
    return Check.of("stimulus_field", share, size_uv=swing_uv[beyond_uv.argmax()])


class _Copy(NamedTuple):
    """How like the LFP is to Vm, or to dV/dt. Both are 0 for an LFP that is too faint to tell."""

    correlation: float = 0.0  # without the noise's share
    gain: float = 0.0  # in µV for each mV, or for each V/s


def _crosstalk_check(blocks: Blocks, marks: Landmarks) -> Check:
    stop = marks.after_take_off(_SPIKE_MS)
    copy = _copy_of_vm(blocks, marks, stop, order=0, most_lag=0)
    is_the_somas_sink = -_SOMA_UV_PER_MV < copy.gain < 0
    if is_the_somas_sink:
        return Check.of("crosstalk", 0.0)
    return Check.of("crosstalk", copy.correlation**2)


def _pickup_check(blocks: Blocks, marks: Landmarks) -> Check:
    stop = marks.decay + round(_MARGIN_MS / STEP_MS)
    copy = _copy_of_vm(blocks, marks, stop, order=1, most_lag=_LAG)
    could_be_pickup = 0 < copy.gain < _MOST_PICKUP
    if not could_be_pickup:
        return Check.of("pickup", 0.0)
    return Check.of("pickup", copy.correlation)


def _copy_of_vm(blocks: Blocks, marks: Landmarks, stop: int, *, order: int, most_lag: int) -> _Copy:
    """Compare the LFP with a derivative of Vm, at the lag that suits best."""
    start = marks.after_take_off(-_MARGIN_MS)
    stop = min(stop, len(blocks.time_ms))
    sigma_ms = max(marks.upstroke.finest_ms, _SMOOTHING * marks.upstroke.rise_ms)
    lfp = smooth_part(blocks.mean_lfp, start, stop, sigma_ms)
    noise_uv = standard_error(smooth_part(blocks.lfp, start, stop, sigma_ms))
    power = lfp.var() - noise_uv**2
    if not power > (_FAINTEST_SD * noise_uv) ** 2:
        return _Copy()
    original = smooth_part(blocks.mean_vm, start, stop, sigma_ms, order)
    shifted = np.array([np.roll(original, lag) for lag in range(-most_lag, most_lag + 1)])
    covariances = (shifted - original.mean()) @ lfp / len(lfp)
    covariance = covariances[np.abs(covariances).argmax()]
    correlation = np.clip(covariance / np.sqrt(power * original.var()), -1, 1)
    return _Copy(correlation=float(correlation), gain=float(covariance / original.var()))
