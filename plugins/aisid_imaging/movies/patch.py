"""The patch recording that was made with a movie."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images import redshirt

_KEPT_MS = 0.1  # between the samples of Vm that are kept for the figure
_AROUND_MS = 5.0  # a spike rises from its foot within this time, and peaks within it
_FULL = 0.5  # of the height of the taller spikes: a stimulus that fails to fire gives less
_MOST_KEPT = 200_000  # samples, so that a long movie's result stays small


class Patch(NamedTuple):
    spike_frames: Array
    vm: aisid.Trace


def patch_spikes(
    file: Path, *, vm: int | str | None, start_ms: float, frame_ms: float, ticks: Array
) -> Patch:
    """The frames at which the cell fired, and its Vm on the clock of the movie.

    `ticks` numbers the movie's frames, counting any that were lost.
    """
    if file.suffix.lower() in redshirt.SUFFIXES:
        recording = redshirt.electrodes(file)
    else:
        recording = aisid.read(file)
    spikes = aisid.find_spikes(recording, vm=vm)
    if not len(spikes):
        raise aisid.InputError(f"{recording.name} has no spikes. Leave --patch out, or check --vm.")

    def movie_ms(samples: Array) -> Array:
        return 1e3 * (recording.time_s(samples) - recording.time_s(0)) - start_ms

    samples = recording.sweep_edges[spikes.sweep] + spikes.time_s * recording.rate_hz
    times_ms = movie_ms(samples[_are_full(spikes.vm, samples, recording.rate_hz)])
    tick, fraction = np.divmod(times_ms / frame_ms, 1)
    frames = (ticks.searchsorted(tick) + fraction)[np.isin(tick, ticks)]
    if not frames.size:
        raise aisid.InputError(
            f"{recording.name} has no spikes during the movie. Check --patch-start-ms."
        )
    step = max(1, round(_KEPT_MS * recording.rate_hz / 1e3))
    shown_ms = np.arange(min(_MOST_KEPT, round(len(ticks) * frame_ms / _KEPT_MS))) * _KEPT_MS
    n_lost = ticks - np.arange(len(ticks))
    shown_ms += frame_ms * n_lost.take((shown_ms / frame_ms).astype(int), mode="clip")
    values = spikes.vm.values(step=step)
    sampled_ms = movie_ms(step * np.arange(len(values)))
    shown = np.interp(shown_ms, sampled_ms, values, left=np.nan, right=np.nan).astype(np.float32)
    return Patch(frames, aisid.Trace(shown, spikes.vm.unit, start=0, step=_KEPT_MS))


def _are_full(vm: aisid.Channel, samples: Array, rate_hz: float) -> Array:
    """Tell spikes from brief, strong pulses that failed to fire, which may pass for small ones."""
    reach = round(_AROUND_MS * rate_hz / 1e3)
    starts = samples.astype(int).tolist()
    heights = np.array([np.ptp(vm.values(max(0, at - reach), at + reach)) for at in starts])
    return heights > _FULL * np.quantile(heights, 0.9)
