"""Signs that the LFP has been through a high-pass filter, which files seldom state."""

from __future__ import annotations

import numpy as np

from aisid.analysis.average.blocks import Blocks, baseline
from aisid.analysis.resampling import Draws
from aisid.analysis.signal import STEP_MS, Noise, smooth
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.checks.check import Check

_LOBE_MS = (-0.8, -0.2)  # from take-off: the cell is still quiet, but a 300 Hz filter's lobe is not
_LOBE_SD = 5.0  # as for any event
_AROUND_MS = 3.0  # a period at 300 Hz, on either side of the upstroke
_NET_SHARE = 0.15  # the filter leaves next to none of the LFP's area uncancelled
_SLOW_HZ = (0, 150)
_FAST_HZ = (700, 1400)
_BINNED = 8  # samples of the average: their mean keeps 96% of the fast band
_SHORTEST_BASELINE_MS = 5.0  # a shorter one does not resolve the slow band


def highpass_checks(
    blocks: Blocks, marks: Landmarks, weights: Draws, *, has_stimulus: bool
) -> list[Check]:
    checks = []
    if not has_stimulus:  # the field of a stimulus would pass for a filter's lobe
        checks.append(Check.of("filter_lobe", _lobe_share(blocks, marks, weights)))
    share = _slow_noise_share(blocks)
    if share is not None:
        checks.append(Check.of("slow_noise", share))
    return checks


def _lobe_share(blocks: Blocks, marks: Landmarks, weights: Draws) -> float:
    """A high-pass filter of zero phase puts a slow lobe of the opposite sign ahead of each event.

    Return its size as a share of the event, or 0 if it is unclear or not what a filter gives.
    """
    lfp = smooth(blocks.mean_lfp, 0.05)
    take_off = round(marks.take_off)
    first, last = (max(0, take_off + round(ms / STEP_MS)) for ms in _LOBE_MS)
    lobe = weights @ blocks.lfp[:, first : last + 1].mean(axis=1)
    event = lfp[take_off : marks.upstroke.peak + 1]
    reach = round(_AROUND_MS / STEP_MS)
    around = lfp[max(0, take_off - reach) : marks.upstroke.peak + reach]
    is_clear = abs(lobe.estimate) > _LOBE_SD * lobe.resamples.std()
    is_opposite = lobe.estimate * event.mean() < 0
    cancels = abs(around.sum()) < _NET_SHARE * np.abs(around).sum()
    if is_clear and is_opposite and cancels:
        return float(abs(lobe.estimate) / np.abs(event).max())
    return 0.0


def _slow_noise_share(blocks: Blocks) -> float | None:
    """Any high-pass from about 200 Hz thins out slow noise, in the amplifier or applied later."""
    quiet = blocks.lfp[:, baseline(blocks.time_ms)]
    if blocks.made_up or len(quiet) < 2 or quiet.shape[1] * STEP_MS < _SHORTEST_BASELINE_MS:
        return None
    quiet = quiet[:, : quiet.shape[1] // _BINNED * _BINNED].reshape(len(quiet), -1, _BINNED)
    quiet = quiet @ np.full(_BINNED, 1 / _BINNED)
    noise = Noise(quiet - quiet.mean(axis=0), _BINNED * STEP_MS)
    fast = noise.density(*_FAST_HZ)
    if not fast:
        return None
    return noise.density(*_SLOW_HZ) / fast
