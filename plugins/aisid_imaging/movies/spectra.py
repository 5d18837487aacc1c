"""The spectrum of a spike, from frames that may be longer than the spike itself.

A frame cannot tell a frequency from its alias, which lies one frame rate below. But the two turn
differently as the spike moves through the frame, so spikes at many phases tell them apart. Nothing
faster than the frame rate is modelled, since the exposure all but removes it.

Times are in frames, and frequencies in radians a frame.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aisid_imaging.estimates import Array

_TAPERED = 1 / 3  # of the frames on each side of the peak, which leaves the spike itself whole
_LEAST_POWER = 4.0  # over that of the noise, which passes this at one frequency in fifty
_PHASES = np.arange(16) / 16  # of the frame: enough to average over all


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectra:
    """The spectrum of each spike at each stretch, scaled so that its noise is white."""

    frequency: Array
    values: Array  # spikes × stretches × frequencies

    @classmethod
    def of(cls, signal: Array, *, peak: float) -> Spectra:
        """Transform spikes × frames × stretches, in which the spikes peak near frame `peak`.

        The steps from frame to frame are transformed. They have died away at both ends of the
        window, even where the spike leaves a plateau or an after-hyperpolarisation behind.
        """
        n_steps = signal.shape[1] - 1
        frequency = 2 * np.pi * np.arange(0.5, n_steps / 2) / n_steps
        time = np.arange(n_steps) + 0.5
        inward = np.minimum(time / max(peak, 1), (n_steps - time) / max(n_steps - peak, 1))
        taper = np.sin(np.pi / 2 * np.minimum(inward / _TAPERED, 1))
        of_steps = taper[:, None] * np.exp(-1j * time[:, None] * frequency)
        of_frames = np.diff(of_steps, axis=0, prepend=0, append=0)
        of_frames /= np.linalg.norm(of_frames, axis=0)
        values = signal.transpose(0, 2, 1) @ of_frames.astype(np.complex64)
        return cls(frequency=frequency, values=values)

    def moved_to_zero(self, times: Array) -> Array:
        """The spectra as if each spike, which came at `times`, had come at 0."""
        return self.values * _unit(times[..., None] * self.frequency)


@dataclass(frozen=True, eq=False, kw_only=True)
class Reference:
    """The spectrum of the mean spike. Its arrays are aliases × frequencies."""

    aliases: Array  # in multiples of the frame rate
    frequency: Array
    terms: Array

    @classmethod
    def fit(
        cls, spectra: Array, frequency: Array, *, times: Array, weight: Array, aliases: Array
    ) -> Reference:
        """Fit spectra that have been moved to zero from `times`. `weight` is each stretch's.

        What the noise has added to a term is taken off, since it would pass for a steeper spike.
        """
        root = np.sqrt(weight)[:, None]
        design = (root * _turns(times, aliases)).reshape(-1, len(aliases))
        target = (root * spectra).reshape(len(design), -1)
        inverse = np.linalg.pinv(design.conj().T @ design, hermitian=True)
        terms = inverse @ (design.conj().T @ target)
        scatter = np.mean(np.abs(target - design @ terms) ** 2, axis=0)
        noise = np.outer(inverse.diagonal().real, scatter)
        power = np.abs(terms) ** 2 + 1e-30
        stands_out = (power > _LEAST_POWER * noise) | (power == power.max())
        kept = stands_out * np.clip(1 - noise / power, 1 / _LEAST_POWER, 1)
        return cls(
            aliases=aliases, frequency=frequency + 2 * np.pi * aliases[:, None], terms=kept * terms
        )

    def shape(self, times: Array) -> Array:
        """The spectrum that the frames give of a spike at each of `times`, moved to zero."""
        return _turns(times, self.aliases) @ self.terms.astype(np.complex64)

    def shift(self, times: Array) -> Array:
        """How that changes as the spike comes later."""
        slopes = -1j * self.frequency * self.terms
        return _turns(times, self.aliases) @ slopes.astype(np.complex64)

    def information_by_phase(self) -> Array:
        """How much a spike says of its time, at even steps through the frame."""
        shift = self.shift(_PHASES)
        return overlap(shift, shift)

    def rise(self) -> float:
        """About how long the spike takes to rise: the inverse of the frequency of its slopes."""
        slopes = np.abs(self.frequency * self.terms) ** 2 + 1e-30
        return 1 / np.average(np.abs(self.frequency), weights=slopes)

    def by_alias(self, spectra: Array, times: Array) -> Array:
        """Each spectrum's share of a fit of the terms, relative to the whole of this spike."""
        shares = _turns(times, self.aliases).conj()[..., None] * spectra[..., None, :]
        return shares.reshape(*times.shape, -1) / np.linalg.norm(self.terms)


def overlap(first: Array, second: Array) -> Array:
    """The inner product of two spectra, which is that of their waveforms."""
    return np.einsum("...i,...i", first, second.conj()).real.astype(float)


def _turns(times: Array, aliases: Array) -> Array:
    return _unit(-2 * np.pi * times[..., None] * aliases)


def _unit(angle: Array) -> Array:
    """exp(i × angle) in single precision, which is several times as quick."""
    angle = angle.astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)
