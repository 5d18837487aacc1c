"""Signs that the LFP has been through a high-pass filter, which files seldom state."""

from __future__ import annotations

import numpy as np

from aisid.analysis.average.blocks import Blocks, baseline
from aisid.analysis.signal import STEP_MS, Noise, smooth
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.result import Array

_LOBE_MS = (-0.8, -0.2)  # from take-off: the cell is still quiet, but a 300 Hz filter's lobe is not
_LOBE_SD = 5.0  # as for any event
_LOBE_SHARE = 0.05  # of the largest event; such a filter leaves a tenth or more
_AROUND_MS = 3.0  # a period at 300 Hz, on either side of the upstroke
_NET_SHARE = 0.15  # the filter leaves next to none of the LFP's area uncancelled
# A pipette's noise is white or pink, so it is at least as dense in the first band as in the second.
_SLOW_HZ, _FAST_HZ, _THINNED = (0, 150), (700, 1400), 0.1
_BINNED = 8  # samples of the average: their mean keeps 96% of the fast band
_SHORTEST_BASELINE_MS = 5.0  # a shorter one does not resolve the slow band


def has_lobe(blocks: Blocks, marks: Landmarks, weights: Array) -> bool:
    """Tell whether a slow lobe of the opposite sign precedes the LFP's event.

    A high-pass filter of zero phase puts such a lobe ahead of each event.
    """
    lfp, take_off = smooth(blocks.mean_lfp, 0.05), round(marks.take_off)
    first, last = (max(0, take_off + round(ms / STEP_MS)) for ms in _LOBE_MS)
    lobe = weights @ blocks.lfp[:, first : last + 1].mean(axis=1)
    event = lfp[take_off : marks.upstroke.peak + 1]
    reach = round(_AROUND_MS / STEP_MS)
    around = lfp[max(0, take_off - reach) : marks.upstroke.peak + reach]
    return bool(
        abs(lobe[0]) > max(_LOBE_SD * lobe[1:].std(), _LOBE_SHARE * np.abs(event).max())
        and lobe[0] * event.mean() < 0
        and abs(around.sum()) < _NET_SHARE * np.abs(around).sum()
    )


def lacks_slow_noise(blocks: Blocks) -> bool:
    """Tell whether the baseline's noise lacks its low frequencies.

    Any high-pass from about 200 Hz removes them, whether in the amplifier or applied later.
    """
    quiet = blocks.lfp[:, baseline(blocks.time_ms)]
    if blocks.made_up or len(quiet) < 2 or quiet.shape[1] * STEP_MS < _SHORTEST_BASELINE_MS:
        return False
    quiet = quiet[:, : quiet.shape[1] // _BINNED * _BINNED].reshape(len(quiet), -1, _BINNED)
    quiet = quiet @ np.full(_BINNED, 1 / _BINNED)
    noise = Noise(quiet - quiet.mean(axis=0), _BINNED * STEP_MS)
    return noise.density(*_SLOW_HZ) < _THINNED * noise.density(*_FAST_HZ)
