"""Whether the spikes fall at all phases of the frame, as the timing of slow frames assumes.

One clock often drives both the stimulus and the camera. Every spike is then cut into frames in the
same way, and nothing shows how the light would change if it came a little later.
"""

from __future__ import annotations

import numpy as np

from aisid_imaging.estimates import RESAMPLES, Array, Resampled, generator

# The phases that the light gives of the briefest spikes bunch up to a resultant of 0.5 by
# themselves, since such a spike looks the same anywhere in the middle of a frame.
_BUNCHED = 0.7
_CHANCE = 4.6  # n even phases pass a resultant of √(this / n) once in a hundred (Rayleigh)
_SURELY_BUNCHED = 0.9  # however few they are
FEWEST = 5  # spikes that can show a rhythm, or the spike's shape between frames


def scatter(spike_frames: Array) -> float:
    """The SD of the spikes' times about one phase of the frame, in frames.

    It is taken about the nearest rhythm of a whole number of frames. Half a frame more gives two
    phases, with gaps half as wide, so the SD about that rhythm counts double. Spikes without a
    rhythm may still share a phase, if the camera's clock triggers each stimulus.
    """
    about_rhythm = about_phase = np.inf
    if len(spike_frames) >= FEWEST:
        whole = max(1, np.floor(np.median(np.diff(spike_frames))))
        about_rhythm = min(
            n_phases * period * _circular_sd(spike_frames / period)
            for period, n_phases in ((whole, 1), (whole + 0.5, 2), (whole + 1, 1))
        )
    if _are_at_one_phase(spike_frames):
        about_phase = _circular_sd(spike_frames)
    return min(about_rhythm, about_phase)


def scale_errors(scatter: float) -> Resampled:
    """Draw the factors by which all delays may be wrong, for spikes of this scatter.

    The frames of a brief spike change twice as fast as usual where it straddles two of them, and
    hardly at all in between. Which of those phases the spikes favour is not known.
    """
    resultant = min(np.exp(-2 * (np.pi * scatter) ** 2), _SURELY_BUNCHED)
    favoured = generator().uniform(0, 2 * np.pi, RESAMPLES)
    return Resampled.of(1.0, 1 / (1 + resultant * np.cos(favoured)))


def _are_at_one_phase(spike_frames: Array) -> bool:
    by_chance = min(np.sqrt(_CHANCE / len(spike_frames)), _SURELY_BUNCHED)
    return _resultant(spike_frames) > max(_BUNCHED, by_chance)


def _resultant(turns: Array) -> float:
    return float(np.clip(abs(np.exp(2j * np.pi * turns).mean()), 1e-12, 1))


def _circular_sd(turns: Array) -> float:
    return float(np.sqrt(2 * np.log(1 / _resultant(turns))) / (2 * np.pi))
