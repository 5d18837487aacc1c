"""Drawn signals whose right answers follow from their formulas."""

import numpy as np
from scipy.special import erfc

import aisid
from aisid_models.abf import FIXED_LENGTH, GAP_FREE, write_abf
from aisid_models.rig import Rig, record

TIME_MS = np.arange(-4500, 2500) * 0.01
FAST = Rig(rate_hz=25_000, spikes=220, before_ms=11, after_ms=7, lfp_noise_uv=15)
# The third derivative of a logistic step has its first peak this many widths before its middle.
LEAD = np.log(5 + 2 * np.sqrt(6))
IS_WIDTH_MS = 0.06
THRESHOLD_MS = -0.5


def step(t, width):
    return 0.5 + 0.5 * np.tanh(t / width / 2)


def spike(t=TIME_MS, rest=-55.0, height=85.0, width=1.0):
    """An IS step with its threshold at THRESHOLD_MS, an SD step at 0, then repolarisation."""
    first = 0.25 * step(t - THRESHOLD_MS - LEAD * IS_WIDTH_MS, IS_WIDTH_MS)
    return rest + height * (first + 0.75 * step(t, 0.08) - step(t - 1.4 * width, 0.22 * width))


def bump(peak_ms, size_uv, width_ms=0.15, t=TIME_MS):
    """A Gaussian, timed from threshold. It reaches a fifth of its size 1.794 widths ahead."""
    return size_uv * np.exp(-(((t - THRESHOLD_MS - peak_ms) / width_ms) ** 2) / 2)


def arriving(cable_ms, order):
    """A derivative of the spike as it arrives along a cable, whose step response is an erfc."""
    response = np.diff(erfc(np.sqrt(cable_ms / 4 / (0.01 * np.arange(2000) + 1e-9))))
    wave = np.convolve(np.gradient(spike(), TIME_MS), response)[: len(TIME_MS)]
    wave = np.gradient(wave) if order == 2 else wave
    return wave / np.abs(wave).max()


LFPS = {
    "ais": bump(0.05, -80),
    "active_dendrite": 20 * arriving(1.5, order=2),
    "passive_dendrite": bump(0.5, 14, 0.25) + bump(2.0, -6, 0.5),
    "no_signal": 0 * TIME_MS,
}
# The fields of the two components: each is a copy of the current that drives its step of Vm.
_IS_MV = 21.25 * step(TIME_MS - THRESHOLD_MS - LEAD * IS_WIDTH_MS, IS_WIDTH_MS)
_IS_V_PER_S = np.gradient(_IS_MV, TIME_MS)
_SD_V_PER_S = np.gradient(63.75 * step(TIME_MS, 0.08), TIME_MS)


def field(is_slope, sd_slope):
    """In µV, from slopes in µV per V/s."""
    return is_slope * _IS_V_PER_S + sd_slope * np.roll(_SD_V_PER_S, 3)


SOMA = field(0.1, -0.2) + bump(0.85, -70, 0.25)  # its sodium current flows on through the peak


def smooth_spike(t=TIME_MS):
    """One component, whose foot is exponential: its third derivative peaks 8 mV up the spike."""
    return -55 + 90 * (step(t, 0.1) - step(t - 1.4, 0.22))


def sweeps(lfp="ais", rig=FAST, seed=0, vm=None):
    lfp = LFPS[lfp] if isinstance(lfp, str) else lfp
    return record(TIME_MS, spike() if vm is None else vm, lfp, rig, seed)


def as_recording(data, rate_hz=FAST.rate_hz):
    channels = {"Vm": data[..., 0], "LFP": data[..., 1]}
    return aisid.Recording.from_arrays(channels, units="mV", rate_hz=rate_hz)


def average_of(data, rate_hz=FAST.rate_hz, **options):
    recording = as_recording(data, rate_hz)
    return aisid.average(recording, aisid.find_spikes(recording), **options)


def averaged(lfp="ais", rig=FAST, seed=0, vm=None, **options):
    return average_of(sweeps(lfp, rig, seed, vm), rig.rate_hz, **options)


def save(path, lfp="ais", rig=FAST, seed=0):
    mode = GAP_FREE if rig.gap_free else FIXED_LENGTH
    return write_abf(path, sweeps(lfp, rig, seed), rig.rate_hz, mode=mode)


def train(times_ms, length_ms, rate_hz=20_000, noise=0.2, **shape):
    """Vm with a spike at each of the times."""
    t = np.arange(round(length_ms * rate_hz / 1e3)) * 1e3 / rate_hz
    rest = shape.pop("rest", -55.0)
    vm = rest + sum((spike(t - at, rest=0, **shape) for at in times_ms), 0 * t)
    return vm + np.random.default_rng(0).normal(0, noise, len(t))


def vm_recording(vm, rate_hz=20_000, unit="mV"):
    return aisid.Recording.from_arrays({"Vm": vm}, units=unit, rate_hz=rate_hz)
