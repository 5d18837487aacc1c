"""Check the LFP for what is not the site's own: a stimulus, or a copy of the patch signal."""

from __future__ import annotations

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.resampling import student
from aisid.analysis.signal import STEP_MS, smooth_part, standard_error
from aisid.analysis.site.events import EVENT_SD, Field
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.checks.check import Check
from aisid.data.result import Array

_BEFORE_MS = (-8.0, -1.0)  # from take-off: a shock fires a cell within this time, and no AIS leads
_STIMULUS_MS = 0.1  # smoothing that leaves most of a shock's artefact
_SPIKE_MS = (-1.0, 5.0)  # from take-off, to the end of repolarisation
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
    return checks + _copy_checks(blocks, marks, has_reference=has_reference)


def _stimulus_check(blocks: Blocks, marks: Landmarks, field: Field) -> Check:
    """A stimulus comes before the spike that it causes, while the cell's own field is still nil."""
    start, stop = (max(0, round(marks.take_off + ms / STEP_MS)) for ms in _BEFORE_MS)
    if blocks.drive.pulse is not None:  # nothing that comes before the pulse has fired the cell
        start = max(start, blocks.drive.pulse.start)
    n_blocks = len(blocks.counts)
    if stop <= start or n_blocks < 2:
        return Check.of("stimulus_field", 0.0)
    rows = smooth_part(blocks.lfp, start, stop, _STIMULUS_MS)
    swing_uv = np.abs(np.average(rows, 0, blocks.counts) - np.median(blocks.mean_lfp[:stop]))
    # A stimulus that jitters against the spike scatters most where it lies.
    error_uv = np.maximum(rows.std(axis=0, ddof=1) / np.sqrt(n_blocks), standard_error(rows))
    beyond_uv = swing_uv - student(EVENT_SD, n_blocks - 1) * error_uv
    share = max(0.0, beyond_uv.max()) / field.size_uv
    return Check.of("stimulus_field", share, size_uv=swing_uv[beyond_uv.argmax()])


def _copy_checks(blocks: Blocks, marks: Landmarks, *, has_reference: bool) -> list[Check]:
    start, stop = (round(marks.take_off + ms / STEP_MS) for ms in _SPIKE_MS)
    start, stop = max(0, start), min(stop, len(blocks.time_ms))
    sigma_ms = max(marks.upstroke.finest_ms, _SMOOTHING * marks.upstroke.rise_ms)
    lfp = smooth_part(blocks.mean_lfp, start, stop, sigma_ms)
    lfp -= lfp.mean()
    noise_uv = standard_error(smooth_part(blocks.lfp, start, stop, sigma_ms))
    power = lfp.var() - noise_uv**2
    if not power > (_FAINTEST_SD * noise_uv) ** 2:
        return []
    vm, dvdt = (smooth_part(blocks.mean_vm, start, stop, sigma_ms, order) for order in (0, 1))
    like_vm = _correlation(lfp, power, vm, most_lag=0)
    like_dvdt = _correlation(lfp, power, dvdt, most_lag=_LAG)
    is_faint_sink = -_SOMA_UV_PER_MV < like_vm * np.sqrt(power / vm.var()) < 0
    checks = [Check.of("crosstalk", 0.0 if is_faint_sink else like_vm**2)]
    if not has_reference and np.sqrt(power / dvdt.var()) < _MOST_PICKUP:
        checks.append(Check.of("pickup", max(0.0, like_dvdt)))
    return checks


def _correlation(lfp: Array, power: float, original: Array, *, most_lag: int) -> float:
    """The correlation at the best lag. `power` is the LFP's variance without that of its noise."""
    shifted = np.array([np.roll(original, lag) for lag in range(-most_lag, most_lag + 1)])
    covariances = (shifted - original.mean()) @ lfp / len(lfp)
    best = covariances[np.abs(covariances).argmax()] / np.sqrt(power * original.var())
    return float(np.clip(best, -1, 1))
