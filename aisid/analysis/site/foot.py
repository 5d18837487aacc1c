"""The LFP during the foot of the spike, against dV/dt.

While the somatic spike is only beginning, the AIS is the cell's one sink, and it charges all the
rest. So the field at any place is then proportional to dV/dt: steeply negative at the AIS, and
slightly positive where the current leaves. No threshold enters into this.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.signal import STEP_MS, smooth
from aisid.analysis.site.landmarks import Landmarks
from aisid.analysis.spikes.upstroke import FOOT_SHARE
from aisid.data.result import Array

# The fit starts this long before take-off, so that a slow potential under it is only a level.
_LEAD_MS = 1.5
_LOBE_LEAD_MS = 0.6  # over this long, the lobe of a 300 Hz filter is a straight line
_DIP = 0.95  # once dV/dt has fallen by a twentieth, the IS component is over


@dataclass(frozen=True, eq=False)
class Foot:
    """Draws of the slope of the LFP on dV/dt, in µV per V/s."""

    slope: Array
    first_slope: Array  # up to take-off only, when the far end of an AIS has its turn
    lobeless_slope: Array  # with a filter's slow lobe taken out, at a cost in noise
    end: int  # where the foot ends, as an index of the average


def measure_foot(blocks: Blocks, marks: Landmarks, weights: Array) -> Foot:
    up, take_off = marks.upstroke, round(marks.take_off)
    dvdt = smooth(blocks.mean_vm, max(up.finest_ms, up.rise_ms / 10), 1)
    rising = dvdt[take_off : max(take_off, up.fastest) + 1]
    # A slow spike's foot must still span a doubling of dV/dt, short of the soma's own rise.
    top = max(FOOT_SHARE * up.fastest_v_per_s, 2 * up.take_off_v_per_s)
    over = (rising >= top) | (rising < _DIP * np.maximum.accumulate(rising))
    end = take_off + (int(over.argmax()) if over.any() else len(rising) // 2)

    def slope(lead_ms: float, last: int, degree: int) -> Array:
        span = np.arange(max(0, take_off - round(lead_ms / STEP_MS)), last + 1)
        terms = np.column_stack([dvdt[span], np.vander(span - take_off, degree + 1)])
        return weights @ (blocks.lfp[:, span] @ np.linalg.pinv(terms)[0])

    first_end = take_off + (end - take_off) // 4
    return Foot(
        slope(_LEAD_MS, end, 0), slope(_LEAD_MS, first_end, 0), slope(_LOBE_LEAD_MS, end, 1), end
    )
