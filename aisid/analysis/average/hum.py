"""Fit mains hum and drift away from the spikes, to be subtracted under them.

A notch or high-pass filter would ring and move the sink. A fitted sinusoid and line do not.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aisid.analysis.average.hum_stretches import SLIGHT_WEIGHT, Batch, Stretches
from aisid.analysis.signal import MAD_TO_SD
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array
from aisid.options import Mains

_HARMONICS = (1, 2, 3, 5, 7)  # rectifiers add the second, transformers the odd ones
# Hum is taken as present where a mains frequency fits better than those beside them, and takes
# four times the variance that it would by chance.
_MAINS_HZ = (50.0, 60.0)
_CANDIDATES_HZ = (40.0, 50.0, 60.0, 70.0)
_CHANCE = 4.0
_LEAST_NOISE_MV = 1e-3  # no electrode is quieter; a simulation may be
_OUTLIER_SD = 4.0
_ENOUGH = 5000  # bins, to know their spread to 2%
_FEWEST_ON_CIRCLE = 30  # stretches needed to fit a circle: ten for each unknown
_SHORT_TERMS = (0, 2, 3)  # of the model, those that a short stretch gets: level and fundamental


@dataclass(frozen=True, kw_only=True, eq=False)
class Hum:
    """The fitted hum and drift: a line and sinusoids for each stretch of the recording."""

    mains_hz: float | None
    frequencies_hz: Array  # the fundamental first; there are none if there is no hum
    starts: Array  # of the stretches, in samples
    slopes: Array  # mV/s
    phasors: Array  # stretches × frequencies, mV, at the start of the stretch
    rate_hz: float

    @property
    def size_uv(self) -> float:
        """The peak amplitude of the fundamental."""
        if not self.frequencies_hz.size:
            return 0.0
        return 1e3 * float(np.median(np.abs(self.phasors[:, 0])))

    def mean_under(self, groups: Sequence[Array] | Array, offsets: Array) -> Array:
        """The mean hum and drift, in mV, at `offsets` samples from each group of triggers."""
        turn = 2j * np.pi * self.frequencies_hz / self.rate_hz
        sizes = np.array([len(group) for group in groups])
        triggers = np.concatenate(groups)
        firsts = np.cumsum(sizes) - sizes
        stretch = np.searchsorted(self.starts, triggers, "right") - 1
        turned = self.phasors[stretch] * np.exp(np.outer(triggers - self.starts[stretch], turn))
        phasors = np.add.reduceat(turned, firsts) / sizes[:, None]
        slopes = np.add.reduceat(self.slopes[stretch], firsts) / sizes
        waves = np.exp(np.outer(turn, offsets))
        basis = np.vstack([waves.real, -waves.imag, offsets / self.rate_hz])
        return np.column_stack([phasors.real, phasors.imag, slopes]) @ basis


def fit_hum(
    recording: Recording,
    lfp: Channel,
    mains: Mains,
    *,
    triggers: Array,
    kept: Array,
    clipped: Array,
) -> Hum:
    """Fit the stretches around the `kept` triggers, away from all `triggers`.

    `clipped` samples, and those at which the LFP was not recorded, enter no fit.
    """
    stretches = Stretches(recording, lfp, triggers=triggers, kept=kept, clipped=clipped)
    mains_hz = _choose_mains_hz(mains, stretches)
    frequencies_hz = _frequencies_hz(mains_hz, stretches)
    model = _Model(stretches.time_s, frequencies_hz)
    terms = np.concatenate([_fit_despite_artefacts(model, batch) for batch in stretches.batches()])
    phasors = terms[:, 2::2] - 1j * terms[:, 3::2]
    is_short = ~stretches.is_long
    if frequencies_hz.size and is_short.any():
        phasors[is_short, 0] -= _centre(phasors[is_short, 0])
    return Hum(
        mains_hz=mains_hz,
        frequencies_hz=frequencies_hz,
        starts=stretches.starts,
        slopes=terms[:, 1],
        phasors=phasors,
        rate_hz=recording.rate_hz,
    )


def _choose_mains_hz(mains: Mains, stretches: Stretches) -> float | None:
    if mains == "off":
        return None
    if mains != "auto":
        return float(mains)
    batch = stretches.sample()
    if stretches.is_long.any():
        return _detect(batch, stretches.time_s)
    # What short sweeps all share is the spike's own field, unless their baseline shows it too.
    unshared = batch._replace(values_mv=batch.values_mv - batch.values_mv.mean(axis=0))
    mains_hz = _detect(unshared, stretches.time_s)
    if mains_hz is None and _is_locked(batch):
        return _detect(batch, stretches.time_s)
    return mains_hz


def _frequencies_hz(mains_hz: float | None, stretches: Stretches) -> Array:
    """The fundamental, and those of its harmonics that these stretches can show."""
    if not mains_hz:
        return np.array([])
    frequencies_hz = mains_hz * np.array(_HARMONICS)
    frequencies_hz = frequencies_hz[frequencies_hz < stretches.nyquist_hz]
    if not stretches.is_long.any():
        return frequencies_hz[:1]
    return frequencies_hz


def _fit_despite_artefacts(model: _Model, batch: Batch) -> Array:
    """Fit a batch, and again where there are artefacts, which would drag the fit around them."""
    terms = model.fit(batch.values_mv, batch.weights, batch.is_long)
    residual = np.abs(batch.values_mv - model.curves(terms))
    is_quiet = batch.weights == batch.weights.max()
    noise = residual[is_quiet]
    limit = _OUTLIER_SD * MAD_TO_SD * np.median(noise[:: max(1, len(noise) // _ENOUGH)])
    is_outlier = residual > limit
    again = (is_outlier & is_quiet).any(axis=1)
    if again.any():
        weights = batch.weights[again] * np.where(is_outlier[again], SLIGHT_WEIGHT, 1.0)
        terms[again] = model.fit(batch.values_mv[again], weights, batch.is_long[again])
    return terms


def _is_locked(batch: Batch) -> bool:
    """Whether the mean sweep swings, before any spike, by a fifth of its whole range."""
    mean = batch.values_mv.mean(axis=0)
    if len(mean) > 5:
        mean = np.convolve(mean, np.ones(5) / 5, "valid")  # over 1 ms
    spike_start = int((batch.near_spike.mean(axis=0) > 0.5).argmax())
    ahead = mean[: max(1, spike_start - 4)]
    return bool(np.ptp(ahead) > np.ptp(mean) / 5)


def _centre(phasors: Array) -> complex:
    """Estimate the offset that the spike's own field adds to the hum fitted in short sweeps.

    Hum of steady size and any phase lies on a circle around zero. In a short sweep the spike's slow
    field leaks into the fit, and moves that circle off centre. Where the phases do not go round, as
    when the trigger follows the mains, the offset cannot be found and 0 is returned.
    """
    if len(phasors) < _FEWEST_ON_CIRCLE or phasors.std() < abs(phasors.mean()):
        return 0j
    design = np.column_stack([2 * phasors.real, 2 * phasors.imag, np.ones(len(phasors))])
    real, imaginary, _ = np.linalg.lstsq(design, np.abs(phasors) ** 2)[0]
    return complex(real, imaginary)


def _detect(batch: Batch, time_s: Array) -> float | None:
    """The frequency of the mains, if the batch shows hum."""

    def unexplained(*frequencies_hz: float) -> Array:
        model = _Model(time_s, np.array(frequencies_hz))
        terms = model.fit(batch.values_mv, batch.weights, batch.is_long)
        return (batch.weights * (batch.values_mv - model.curves(terms)) ** 2).sum(axis=1)

    without_hum = unexplained()
    left = {hz: unexplained(hz) for hz in _CANDIDATES_HZ}
    explained = {hz: float(np.median(without_hum - left[hz])) for hz in _CANDIDATES_HZ}
    best_hz = max(_CANDIDATES_HZ, key=lambda hz: explained[hz])
    by_chance = max(np.median(2 * left[best_hz] / batch.weights.sum(axis=1)), _LEAST_NOISE_MV**2)
    if best_hz in _MAINS_HZ and explained[best_hz] > _CHANCE * by_chance:
        return best_hz
    return None


class _Model:
    """Weighted least squares, for many stretches at once: level, slope, then cosine and sine."""

    def __init__(self, time_s: Array, frequencies_hz: Array) -> None:
        curves = [np.ones_like(time_s), time_s]
        for hz in frequencies_hz:
            phase = 2 * np.pi * hz * time_s
            curves += [np.cos(phase), np.sin(phase)]
        self._basis = np.column_stack(curves)
        # The normal equations are symmetric, so each pair of terms is multiplied only once.
        rows, columns = np.triu_indices(len(curves))
        self._products = self._basis[:, rows] * self._basis[:, columns]
        self._pair = np.empty((len(curves), len(curves)), int)
        self._pair[rows, columns] = self._pair[columns, rows] = np.arange(len(rows))

    def fit(self, values: Array, weights: Array, is_long: Array) -> Array:
        """The terms of each stretch. A short one gets only a level and the fundamental."""
        n_terms = self._basis.shape[1]
        allowed = is_long[:, None] | np.isin(np.arange(n_terms), _SHORT_TERMS)
        normal = (weights @ self._products)[:, self._pair]
        normal = normal * allowed[:, :, None] * allowed[:, None] + 1e-12 * np.eye(n_terms)
        moments = (weights * values) @ self._basis * allowed
        return np.linalg.solve(normal, moments[..., None])[..., 0]

    def curves(self, terms: Array) -> Array:
        return terms @ self._basis.T
