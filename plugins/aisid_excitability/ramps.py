"""What a ramp of current says of a cell."""

from __future__ import annotations

import numpy as np

import aisid
from aisid_excitability import estimates
from aisid_excitability.trial import FIRES_AT_REST, SPONTANEOUS, Trial
from aisid_excitability.waveforms import Array, Ramp


def of_ramp(recording: aisid.Recording, spikes: aisid.Spikes, ramp: Ramp) -> aisid.Result:
    """Rheobase is the current at the first spike of each ramp, or of a ramp over many sweeps."""
    trial = Trial(recording, spikes, ramp)
    slopes_pa_per_s = ramp.pa_per_sample[trial.used_sweeps] * recording.rate_hz
    rise_pa = slopes_pa_per_s.max() * (ramp.stop - ramp.start) / recording.rate_hz
    from_rest = ~(ramp.first_pa > rise_pa / 10)  # This includes sweeps before the ramp has begun.
    samples = spikes.time_s * recording.rate_hz
    is_on_ramp = (samples >= ramp.start) & (samples < ramp.stop)
    evoked = np.isin(spikes.sweep, trial.used_sweeps) & is_on_ramp

    warnings = []
    if np.ptp(slopes_pa_per_s) > slopes_pa_per_s.max() / 10:
        warnings.append(
            f"The ramps rise at {slopes_pa_per_s.min():.3g} to {slopes_pa_per_s.max():.3g} pA/s, "
            "and rheobase depends on that. Choose those of one slope with --sweeps."
        )
    if _fires_at_rest(trial, from_rest):
        rheobase = aisid.Measure(None, "pA", missing=FIRES_AT_REST)
        warnings.append("The cell fires at rest, so its resting potential is only a median of Vm.")
    elif evoked.any():
        currents_pa = _currents_at_first_spikes(ramp, spikes.sweep[evoked], samples[evoked])
        if not from_rest.all():  # One ramp runs on from sweep to sweep.
            currents_pa = currents_pa[:1]
        rheobase = estimates.mean(currents_pa, "pA")
    else:
        top_pa = np.nanmax(ramp.first_pa) + rise_pa
        why = f"a ramp to {top_pa:.0f} pA does not make it fire"
        rheobase = aisid.Measure(None, "pA", interval=(top_pa, None), missing=why)
    measures = {
        "rheobase_pa": rheobase,
        "resting_mv": _resting_potential(trial, from_rest),
        "ramp_pa_per_s": aisid.Measure(float(np.median(slopes_pa_per_s)), "pA/s"),
    }
    return trial.result(measures, warnings, evoked=evoked)


def _fires_at_rest(trial: Trial, from_rest: Array) -> bool:
    """Whether it fires in a sweep before the ramps, or often in the baseline ahead of them."""
    spikes = trial.spikes
    if (spikes.sweep < trial.used_sweeps[0]).any():
        return True
    is_early = spikes.time_s * trial.recording.rate_hz < trial.stimulus.rest
    has_early_spike = np.isin(np.arange(len(from_rest)), spikes.sweep[is_early])
    return bool(has_early_spike[from_rest].sum() > SPONTANEOUS * from_rest.sum())


def _currents_at_first_spikes(ramp: Ramp, sweeps: Array, samples: Array) -> Array:
    """Of spikes on the ramp, given by sweep and sample, the current at the first in each sweep."""
    sweeps, firsts = np.unique(sweeps, return_index=True)
    return ramp.first_pa[sweeps] + ramp.pa_per_sample[sweeps] * (samples[firsts] - ramp.start)


def _resting_potential(trial: Trial, from_rest: Array) -> aisid.Measure:
    edges = trial.recording.sweep_edges
    firsts = edges[:-1][from_rest & (np.diff(edges) > 0)]
    vm = trial.spikes.vm
    medians = [np.median(vm.values(first, first + trial.stimulus.rest)) for first in firsts]
    return estimates.mean(np.array(medians), "mV")
