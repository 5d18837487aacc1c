"""A simulated rig: noise, filters, hum, drift and artefacts on noise-free waveforms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[Any]

_PIPETTE_MOHM = 5.0


@dataclass(frozen=True)
class Rig:
    """The settings of a simulated rig.

    The defaults are the paper's rig: its sampling rate, and a 5 MΩ pipette's thermal noise.
    """

    rate_hz: float = 100_000
    filter_hz: float = 10_000
    spikes: int = 500
    before_ms: float = 12.0
    after_ms: float = 8.0
    gap_free: bool = False
    vm_noise_mv: float = 0.15
    lfp_noise_uv: float = 28.0
    pink_uv: float = 0.0
    hum_uv: float = 0.0
    mains_hz: float = 50.0
    drift_uv: float = 0.0
    artefact_share: float = 0.0
    vm_lag_us: float = 0.0  # a pipette's resistance times the capacitance left uncompensated
    lfp_lag_us: float = 0.0
    pickup_ff: float = 0.0  # the capacitance between the two pipettes
    highpass_hz: float = 0.0  # applied to the LFP afterwards, with zero phase


ROUGH = Rig(
    rate_hz=20_000,
    filter_hz=5_000,
    spikes=400,
    before_ms=25,
    after_ms=20,
    gap_free=True,
    vm_noise_mv=0.25,
    lfp_noise_uv=20,
    pink_uv=10,
    hum_uv=50,
    drift_uv=200,
    artefact_share=0.02,
)


def record(time_ms: Array, vm_mv: Array, lfp_uv: Array, rig: Rig, seed: int | list[int]) -> Array:
    """Simulate a recording of a noise-free spike: sweeps × samples × (Vm, LFP), both in mV.

    A gap-free recording is one sweep.
    """
    rng = np.random.default_rng(seed)
    step_ms = 1e3 / rig.rate_hz
    sweep_ms = np.arange(-round(rig.before_ms / step_ms), round(rig.after_ms / step_ms)) * step_ms
    # A trigger catches each spike at a new phase of the clock; free-running ones also wander.
    jitter_ms = rng.uniform(-0.5, 0.5, (rig.spikes, 1)) * (4 if rig.gap_free else step_ms)
    shape = (rig.spikes, len(sweep_ms))

    def bessel(values: Array, rate_hz: float) -> Array:
        if rig.filter_hz >= rate_hz / 2:
            return values
        sections = signal.bessel(4, rig.filter_hz, fs=rate_hz, norm="mag", output="sos")
        return signal.sosfilt(sections, values - values[0]) + values[0]

    def channel(wave: Array, noise: float, lag_us: float) -> Array:
        fine_ms = time_ms[1] - time_ms[0]
        if lag_us:
            kept = np.exp(-1e3 * fine_ms / lag_us)
            wave = signal.lfilter([1 - kept], [1, -kept], wave - wave[0]) + wave[0]
        wave = bessel(wave, 1e3 / fine_ms)
        clean = np.interp(sweep_ms + jitter_ms, time_ms, wave)
        if rig.gap_free:  # the last quarter leads back to the start, so that the sweeps join
            ease = np.clip(4 * np.linspace(0, 1, shape[1]) - 3, 0, 1)
            clean += (np.roll(clean[:, :1], -1) - clean[:, -1:]) * np.sin(ease * np.pi / 2) ** 2
        hiss = bessel(rng.standard_normal(clean.size), rig.rate_hz).reshape(shape)
        return clean + noise * hiss / hiss.std()

    pickup_uv = np.gradient(vm_mv, time_ms) * rig.pickup_ff * _PIPETTE_MOHM / 1e3
    vm = channel(vm_mv, rig.vm_noise_mv, rig.vm_lag_us)
    lfp = channel(lfp_uv + pickup_uv, rig.lfp_noise_uv, rig.lfp_lag_us)
    starts_s = np.arange(rig.spikes) * shape[1] / rig.rate_hz
    starts_s += 0 if rig.gap_free else np.cumsum(rng.uniform(0.05, 0.15, rig.spikes))
    clock_s = starts_s[:, None] + sweep_ms / 1e3
    if rig.hum_uv or rig.drift_uv:
        mains = 2 * np.pi * (rig.mains_hz + rng.uniform(-0.05, 0.05)) * clock_s + rng.uniform(0, 7)
        lfp += rig.hum_uv * (np.sin(mains) + 0.2 * np.sin(3 * mains))
        lfp += rig.drift_uv * np.sin(
            2 * np.pi * rng.uniform(0.05, 0.3) * clock_s + rng.uniform(0, 7)
        )
    if rig.pink_uv:
        spectrum = np.fft.rfft(rng.standard_normal(lfp.size))
        pink = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)) + 1), lfp.size)
        lfp += rig.pink_uv * pink.reshape(shape) / pink.std()
    for sweep in np.flatnonzero(rng.random(rig.spikes) < rig.artefact_share):
        since_ms = sweep_ms - rng.uniform(sweep_ms[0], sweep_ms[-1])
        size_uv = rng.choice([-1, 1]) * rng.uniform(500, 4000)  # a valve, or a touch of the table
        lfp[sweep] += size_uv * np.exp(-np.abs(since_ms)) * (since_ms > 0)
    if rig.highpass_hz:
        sections = signal.butter(2, rig.highpass_hz, "highpass", fs=rig.rate_hz, output="sos")
        lfp = signal.sosfiltfilt(sections, lfp.ravel() if rig.gap_free else lfp).reshape(shape)
    sweeps = np.stack([vm, lfp / 1e3], axis=-1)
    return sweeps.reshape(1, -1, 2) if rig.gap_free else sweeps
