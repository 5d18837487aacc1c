"""Fit mains hum and drift away from the spikes, to be subtracted under them.

A notch or high-pass filter would ring and move the sink. A fitted sinusoid and line do not.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aisid.analysis.clipping import any_within
from aisid.analysis.signal import MAD_TO_SD, bin_means
from aisid.data.recording import Channel, Recording, samples_of
from aisid.data.result import Array
from aisid.options import Mains

# Over 0.4 s a grid that is 0.1 Hz off its nominal frequency slips by only 7° either way.
_STRETCH_MS = 400.0
# A shorter stretch cannot tell a line and harmonics from the spike's own slow field.
_LONG_MS = 80.0
_HARMONICS = (1, 2, 3, 5, 7)  # rectifiers add the second, transformers the odd ones
_BIN_MS = 0.2  # averaging in bins this wide takes 1% off the highest harmonic
_SPIKE_MS = (-3.0, 5.0)  # around the trigger, the LFP is the cell's and not the room's
_SPIKE_WEIGHT = 1e-3  # not zero, so that a fit exists however fast the cell fires
# Hum is taken as present where a mains frequency fits better than those beside them, and takes
# four times the variance that it would by chance.
_CANDIDATES_HZ, _CHANCE = (40.0, 50.0, 60.0, 70.0), 4.0
_BATCH_MS = 10_000.0  # enough to choose the frequency, and to know the noise
_LEAST_NOISE_MV = 1e-3  # no electrode is quieter; a simulation may be
_OUTLIER_SD = 4.0
_ENOUGH = 5000  # bins, to know their spread to 2%
_FEWEST_ON_CIRCLE = 30  # stretches needed to fit a circle: ten for each unknown


@dataclass(frozen=True, eq=False)
class Hum:
    """The fitted hum and drift: a line and sinusoids for each stretch of the recording."""

    mains_hz: float | None
    size_uv: float  # peak amplitude of the fundamental
    _frequencies_hz: Array
    _starts: Array
    _slopes: Array  # mV/s
    _phasors: Array  # stretches × frequencies, mV, at the start of the stretch
    _rate_hz: float

    def mean_under(self, groups: Sequence[Array] | Array, offsets: Array) -> Array:
        """The mean hum and drift, in mV, at `offsets` samples from each group of triggers."""
        turn = 2j * np.pi * self._frequencies_hz / self._rate_hz
        sizes = np.array([*map(len, groups)])
        triggers, firsts = np.concatenate(groups), np.cumsum(sizes) - sizes
        stretch = np.searchsorted(self._starts, triggers, "right") - 1
        turned = self._phasors[stretch] * np.exp(np.outer(triggers - self._starts[stretch], turn))
        phasors = np.add.reduceat(turned, firsts) / sizes[:, None]
        slopes = np.add.reduceat(self._slopes[stretch], firsts) / sizes
        waves = np.exp(np.outer(turn, offsets))
        basis = np.vstack([waves.real, -waves.imag, offsets / self._rate_hz])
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
    rate_hz = recording.rate_hz
    size = max(1, int(_BIN_MS * rate_hz / 1e3))
    starts, stops = _stretches(recording.sweep_edges, round(_STRETCH_MS * rate_hz / 1e3))
    used = np.unique(np.searchsorted(starts, kept, "right") - 1)
    starts, n_bins = starts[used], (stops - starts)[used] // size

    centres = np.arange(n_bins.max()) * size + (size - 1) / 2
    time_s = centres / rate_hz
    samples, span = samples_of(lfp), len(centres) * size
    n_clipped = clipped.searchsorted(starts + n_bins * size) - clipped.searchsorted(starts)
    has_gaps = (n_clipped > 0) | ~samples.covers(starts, span)
    long = n_bins * size - n_clipped >= _LONG_MS * rate_hz / 1e3

    def read(rows: Array) -> tuple[Array, Array, Array]:
        """The binned LFP of these stretches, the weight of each bin, and which are near a spike."""
        values = bin_means(lfp, starts[rows], len(centres), size)
        near = _near(triggers, starts[rows] + centres[0], size, len(centres), rate_hz)
        valid = np.arange(len(centres)) < n_bins[rows, None]
        if has_gaps[rows].any():
            firsts = (starts[rows, None] + size * np.arange(len(centres))).ravel()
            usable = samples.covers(firsts, size) & ~any_within(clipped, firsts, size)
            valid &= usable.reshape(valid.shape)
        return values * valid, np.where(near, _SPIKE_WEIGHT, 1.0) * valid, near

    everything = np.arange(len(starts))
    n_batches = int(np.clip(1e3 * n_bins.sum() * size / rate_hz / _BATCH_MS, 1, len(starts)))
    if mains == "auto":
        some = everything[::n_batches]
        values, weights, near = read(some)
        # What short sweeps all share is the spike's own field, unless their baseline shows it too.
        shared = 0 if long.any() else values.mean(axis=0)
        mains_hz = _detect(values - shared, weights, time_s, long[some])
        if mains_hz is None and not long.any() and _locked(values, near):
            mains_hz = _detect(values, weights, time_s, long[some])
    else:
        mains_hz = None if mains == "off" else float(mains)
    frequencies = np.array([mains_hz * n for n in _HARMONICS] if mains_hz else [])
    frequencies = frequencies[frequencies < rate_hz / size / 2]

    frequencies = frequencies if long.any() else frequencies[:1]
    model = _Model(time_s, frequencies)

    def fit(rows: Array) -> Array:
        values, weights, _ = read(rows)
        terms = model.fit(values, weights, long[rows])
        residual, quiet = np.abs(values - model.curves(terms)), weights == weights.max()
        # Fit again where there are artefacts, which would otherwise drag the fit around them.
        some = residual[quiet]
        limit = _OUTLIER_SD * MAD_TO_SD * np.median(some[:: max(1, len(some) // _ENOUGH)])
        if (again := ((residual > limit) & quiet).any(axis=1)).any():
            weights = weights[again] * np.where(residual[again] > limit, _SPIKE_WEIGHT, 1.0)
            terms[again] = model.fit(values[again], weights, long[rows][again])
        return terms

    fitted = np.concatenate([fit(rows) for rows in np.array_split(everything, n_batches)])
    phasors = fitted[:, 2::2] - 1j * fitted[:, 3::2]
    if frequencies.size and not long.all():
        phasors[~long, 0] -= _centre(phasors[~long, 0])
    size_uv = 1e3 * float(np.median(np.abs(phasors[:, 0]))) if frequencies.size else 0.0
    return Hum(mains_hz, size_uv, frequencies, starts, fitted[:, 1], phasors, rate_hz)


def _stretches(sweep_edges: Array, longest: int) -> tuple[Array, Array]:
    """Cut each sweep into equal parts of at most `longest` samples; return starts and stops."""
    lengths = np.diff(sweep_edges)
    sweep, place = _enumerated(parts := -(-lengths // longest))
    starts = sweep_edges[sweep] + place * lengths[sweep] // parts[sweep]
    return starts, np.r_[starts[1:], sweep_edges[-1]]


def _near(triggers: Array, firsts: Array, size: int, n_bins: int, rate_hz: float) -> Array:
    """Mark the bins that lie around a spike. `firsts` is the centre of each row's first bin."""
    before, after = (ms * rate_hz / 1e3 for ms in _SPIKE_MS)
    earliest, latest = triggers.searchsorted([firsts - after, firsts + n_bins * size - before])
    row, place = _enumerated(latest - earliest)
    ends = (triggers[earliest[row] + place] - firsts[row] + [[before], [after]]) // size + 1
    opens, closes = np.clip(ends, 0, n_bins).astype(int)
    spike, place = _enumerated(closes - opens)
    near = np.zeros((len(firsts), n_bins), bool)
    near[row[spike], opens[spike] + place] = True
    return near


def _enumerated(counts: Array) -> tuple[Array, Array]:
    """For groups of these sizes, each member's group and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def _locked(values: Array, near: Array) -> bool:
    """Whether the mean sweep swings, before any spike, by a fifth of its whole range."""
    mean = values.mean(axis=0)
    mean = np.convolve(mean, np.ones(5) / 5, "valid") if len(mean) > 5 else mean  # over 1 ms
    ahead = mean[: max(1, int((near.mean(axis=0) > 0.5).argmax()) - 4)]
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
    return complex(*np.linalg.lstsq(design, np.abs(phasors) ** 2)[0][:2])


def _detect(values: Array, weights: Array, time_s: Array, long: Array) -> float | None:
    def unexplained(*frequencies_hz: float) -> Array:
        residual = _Model(time_s, np.array(frequencies_hz)).residual(values, weights, long)
        return (weights * residual**2).sum(axis=1)

    without = unexplained()
    left = {hz: unexplained(hz) for hz in _CANDIDATES_HZ}
    best = max(left, key=lambda hz: float(np.median(without - left[hz])))
    by_chance = max(np.median(2 * left[best] / weights.sum(axis=1)), _LEAST_NOISE_MV**2)
    found = best in (50, 60) and np.median(without - left[best]) > _CHANCE * by_chance
    return best if found else None


class _Model:
    """Weighted least squares, for many stretches at once: level, slope, then cosine and sine."""

    def __init__(self, time_s: Array, frequencies_hz: Array) -> None:
        waves = [f(2 * np.pi * hz * time_s) for hz in frequencies_hz for f in (np.cos, np.sin)]
        self._basis = basis = np.column_stack([np.ones_like(time_s), time_s, *waves])
        # The normal equations are symmetric, so each pair of terms is multiplied only once.
        rows, columns = np.triu_indices(n := basis.shape[1])
        self._products, self._pair = basis[:, rows] * basis[:, columns], np.empty((n, n), int)
        self._pair[rows, columns] = self._pair[columns, rows] = np.arange(len(rows))

    def fit(self, values: Array, weights: Array, long: Array) -> Array:
        """Fit each stretch. One that is not `long` gets only a level and the fundamental."""
        n = self._basis.shape[1]
        allowed = long[:, None] | np.isin(np.arange(n), (0, 2, 3))
        normal = (weights @ self._products)[:, self._pair]
        normal = normal * allowed[:, :, None] * allowed[:, None] + 1e-12 * np.eye(n)
        moments = (weights * values) @ self._basis * allowed
        return np.linalg.solve(normal, moments[..., None])[..., 0]

    def residual(self, values: Array, weights: Array, long: Array) -> Array:
        return values - self.curves(self.fit(values, weights, long))

    def curves(self, terms: Array) -> Array:
        return terms @ self._basis.T
