"""How much of a site's LFP a passive dendrite could give, in the field of the rest of the cell.

A passive cable passes the somatic Vm through exp(−√(iωT)), where T grows with the square of the
distance, and its membrane current is mostly capacitive: the derivative of what arrives.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.signal import STEP_MS, smooth, smooth_part, standard_error
from aisid.analysis.site.landmarks import Landmarks
from aisid.data.result import Array

# T = 4 Ri Cm x² / d: from the soma itself to about 250 µm out on a dendrite of 0.5 µm.
_CABLES_MS = np.r_[0, np.geomspace(0.01, 8, 14)]
_LEAD_MS = 0.5  # the fit runs from this long before take-off to the end of repolarisation
_SMOOTHING = 1 / 6  # in rise times: dendrites have no faster currents


@dataclass(frozen=True, eq=False)
class Shape:
    """A site's smoothed LFP, and the fields of passive dendrites that its spike would drive."""

    time_ms: Array  # from take-off
    lfp_uv: Array
    noise_uv: float
    passive: Array  # one row for each of `_CABLES_MS`

    @classmethod
    def of(cls, blocks: Blocks, marks: Landmarks) -> Shape:
        sigma_ms = max(marks.upstroke.finest_ms, _SMOOTHING * marks.upstroke.rise_ms)
        start = max(0, round(marks.take_off - _LEAD_MS / STEP_MS))
        stop = min(len(blocks.time_ms), round(2 * marks.decay - marks.take_off))
        dvdt = smooth(blocks.mean_vm[:stop], sigma_ms, 1)[max(0, 2 * start - stop) :]
        n = 1 << (4 * len(dvdt)).bit_length()  # room for the cables' long tails
        omega = 2 * np.pi * np.fft.rfftfreq(n, STEP_MS)
        spectra = np.fft.rfft(dvdt, n) * np.exp(-np.sqrt(1j * omega * _CABLES_MS[:, None]))
        passive = np.fft.irfft(spectra, n)[:, len(dvdt) - (stop - start) : len(dvdt)]
        return cls(
            (np.arange(start, stop) - marks.take_off) * STEP_MS,
            smooth_part(blocks.mean_lfp, start, stop, sigma_ms),
            standard_error(smooth_part(blocks.lfp, start, stop, sigma_ms)),
            passive.astype(np.float32),
        )

    @property
    def noise_share(self) -> float:
        """The share of the LFP's power that is noise, and that no fit can explain."""
        return float(self.noise_uv**2 / np.mean(self.lfp_uv**2))

    def unexplained(self, neighbours: Sequence[Shape]) -> float:
        """The share of the LFP's power that the best fit leaves.

        The fit adds one passive dendrite and the LFPs of `neighbours`, none with a negative weight.
        """
        fields = [np.interp(self.time_ms, other.time_ms, other.lfp_uv) for other in neighbours]
        terms = np.array([[own, *fields] for own in self.passive])
        power = left = float(self.lfp_uv @ self.lfp_uv)
        for size in range(1, terms.shape[1] + 1):
            for chosen in map(list, combinations(range(terms.shape[1]), size)):
                some = terms[:, chosen]
                shared = some @ self.lfp_uv
                weights = (np.linalg.pinv(some @ some.mT) @ shared[..., None])[..., 0]
                fitted = (weights * shared).sum(axis=1)[(weights >= 0).all(axis=1)]
                left = min(left, power - fitted.max(initial=0))
        return left / power
