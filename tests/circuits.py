"""Simulated cells behind a pipette, as linear circuits whose right answers are their parts."""

import numpy as np
from scipy import signal

import aisid

RATE_HZ = 20_000
TIME_MS = np.arange(6400) * 1e3 / RATE_HZ
FINER = 10  # the circuits are solved on a clock this much faster than the digitiser's


def steps_pa(levels_pa, start_ms=50, stop_ms=250):
    """A sweep of current for each level, with one step to that level."""
    return np.outer(levels_pa, (start_ms <= TIME_MS) & (stop_ms > TIME_MS))


def _lagging(values, tau_ms):
    """The values through a resistance and a capacitance with this time constant."""
    decay = np.exp(-1e3 / RATE_HZ / FINER / tau_ms)
    return signal.lfilter([0, 1 - decay], [1, -decay], values)


def recorded_mv(
    pa,
    error_mohm=0.0,
    *,
    cell_mohm=150.0,
    tau_ms=15.0,
    dendrite_share=0.0,
    access_mohm=15.0,
    pipette_ms=0.05,
    noise_mv=0.1,
    seed=0,
):
    """Vm through a 5 kHz Bessel filter, with `error_mohm` more access than the bridge takes off.

    The access resistance charges the pipette's capacitance in `pipette_ms`. A dendrite adds a
    second, faster exponential, with `dendrite_share` of the cell's resistance.
    """
    na = np.repeat(pa, FINER, axis=-1) / 1e3
    access_mohm = max(access_mohm, error_mohm)
    through = _lagging(na, pipette_ms)
    mv = access_mohm * through - (access_mohm - error_mohm) * na
    mv += cell_mohm * (1 - dendrite_share) * _lagging(through, tau_ms)
    mv += cell_mohm * dendrite_share * _lagging(through, tau_ms / 15)
    bessel = signal.bessel(4, 5000, fs=RATE_HZ * FINER, norm="mag", output="sos")
    mv = signal.sosfilt(bessel, mv)[..., ::FINER]
    return -65 + mv + np.random.default_rng(seed).normal(0, noise_mv, mv.shape)


def with_monitor(vm, pa, noise_pa=1.0):
    """A recording of Vm, and of the current as a noisy monitor shows it."""
    monitor = pa + np.random.default_rng(1).normal(0, noise_pa, np.shape(pa))
    channels = {"Vm": vm, "I": monitor}
    return aisid.Recording.from_arrays(channels, units=["mV", "pA"], rate_hz=RATE_HZ)


def failures(checked):
    """The failed checks of spikes or of a result, by name."""
    return {check.name: check for check in checked.checks if not check.passed}
