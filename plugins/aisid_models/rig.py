"""A simulated rig: noise, filters, hum, drift and artefacts on noise-free waveforms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[Any]

SHOCK_MS = 0.1  # the usual length of an extracellular shock
_PIPETTE_MOHM = 5.0
_AFTER_A_PULSE_MS = 0.5  # a pulse is usually set to fire the cell just after it ends
_SYNAPTIC_LATENCY_MS = 4.5  # on the steep part of a monosynaptic EPSP
# The slower the approach to threshold, the more the spike's time varies from trial to trial.
_JITTER_MS = {"antidromic": 0.02, "pulse": 0.05, "synaptic": 0.3}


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
    invert_lfp: bool = False
    lift_um: float = 0.0  # each site is recorded again with the pipette this much higher
    stimulus: Literal["steady", "pulse", "antidromic", "synaptic"] = "steady"
    pulse_ms: float = 1.0
    latency_ms: float = (
        0.0  # from a pulse's or synaptic shock's onset to the spike; 0 for the usual
    )
    jitter_ms: float = 0.0  # the SD of the latency; 0 for what is usual with the stimulus
    failure_share: float = 0.0  # of the stimuli, which fire no spike
    series_mohm: float = 15.0  # of the patch pipette
    bridge_mohm: float = 0.0  # the part of that which the bridge leaves; negative if it overdoes it
    shock_uv: float = 3000.0  # a shock's artefact, at the soma
    population_uv: float = 200.0  # the population spike after a shock, where it is largest
    field_epsp_uv: float = 250.0  # and the field EPSP after a synaptic one

    @property
    def usual_latency_ms(self) -> float:
        """`latency_ms`, or what is usual with the stimulus if that is not given."""
        if self.latency_ms:
            return self.latency_ms
        if self.stimulus == "pulse":
            return self.pulse_ms + _AFTER_A_PULSE_MS
        return _SYNAPTIC_LATENCY_MS

    def sample_at(self, time_ms: float) -> int:
        """The sample of a sweep that is nearest to a time from the spike."""
        return round((self.before_ms + time_ms) * self.rate_hz / 1e3)


class Drive(NamedTuple):
    """The part of a spike's waveforms that follows the stimulus, whenever the cell may fire."""

    onset_ms: float
    vm_mv: Array
    lfp_uv: Array
    current_na: Array  # through the patch pipette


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


def record(
    time_ms: Array,
    vm_mv: Array,
    lfp_uv: Array,
    rig: Rig,
    seed: int | list[int],
    drive: Drive | None = None,
) -> Array:
    """Simulate a recording of a noise-free spike: sweeps × samples × (Vm, LFP), both in mV.

    A gap-free recording is one sweep. With a `drive`, the sweeps follow the stimulus, and only the
    rest of the waveforms moves with the spike.
    """
    rng = np.random.default_rng(seed)
    step_ms = 1e3 / rig.rate_hz
    sweep_ms = np.arange(-round(rig.before_ms / step_ms), round(rig.after_ms / step_ms)) * step_ms
    if drive is None:
        # A trigger catches each spike at a new phase of the clock; free-running ones also wander.
        jitter_ms = rng.uniform(-0.5, 0.5, (rig.spikes, 1)) * (4 if rig.gap_free else step_ms)
        clean_vm, clean_lfp = _sampled(time_ms, vm_mv, lfp_uv, rig, sweep_ms + jitter_ms)
    else:
        clean_vm, clean_lfp = _stimulated(time_ms, vm_mv, lfp_uv, drive, rig, sweep_ms, rng)
    shape = (rig.spikes, len(sweep_ms))

    def channel(clean: Array, noise: float) -> Array:
        if rig.gap_free:  # the last quarter leads back to the start, so that the sweeps join
            ease = np.clip(4 * np.linspace(0, 1, shape[1]) - 3, 0, 1)
            clean += (np.roll(clean[:, :1], -1) - clean[:, -1:]) * np.sin(ease * np.pi / 2) ** 2
        hiss = _bessel(rng.standard_normal(clean.size), rig, rig.rate_hz).reshape(shape)
        return clean + noise * hiss / hiss.std()

    vm = channel(clean_vm, rig.vm_noise_mv)
    lfp = channel(clean_lfp, rig.lfp_noise_uv)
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
    if rig.invert_lfp:
        lfp = -lfp
    sweeps = np.stack([vm, lfp / 1e3], axis=-1)
    return sweeps.reshape(1, -1, 2) if rig.gap_free else sweeps


def lagged(wave: Array, lag_us: float, step_ms: float) -> Array:
    """A wave through a resistance and a capacitance, whose time constant is `lag_us`."""
    if not lag_us:
        return wave
    kept = np.exp(-1e3 * step_ms / lag_us)
    return signal.lfilter([1 - kept], [1, -kept], wave - wave[0]) + wave[0]


def _bessel(values: Array, rig: Rig, rate_hz: float) -> Array:
    if rig.filter_hz >= rate_hz / 2:
        return values
    sections = signal.bessel(4, rig.filter_hz, fs=rate_hz, norm="mag", output="sos")
    return signal.sosfilt(sections, values - values[0]) + values[0]


def _sampled(
    time_ms: Array,
    vm_mv: Array,
    lfp_uv: Array,
    rig: Rig,
    at_ms: Array,
    current_na: Array | float = 0.0,
) -> tuple[Array, Array]:
    """Vm and the LFP at these times, as they come through the pipettes and the amplifiers.

    A current raises the patch pipette by I × R, which the other pipette picks up too. The bridge
    takes its own setting off at once, so a pipette that lags leaves a transient at each edge.
    """
    step_ms = time_ms[1] - time_ms[0]
    pipette_mv = vm_mv + rig.series_mohm * current_na
    balance_mv = (rig.series_mohm - rig.bridge_mohm) * current_na
    pickup_uv = np.gradient(pipette_mv, time_ms) * rig.pickup_ff * _PIPETTE_MOHM / 1e3
    vm = lagged(pipette_mv, rig.vm_lag_us, step_ms) - balance_mv
    lfp = lagged(lfp_uv + pickup_uv, rig.lfp_lag_us, step_ms)
    return (
        np.interp(at_ms, time_ms, _bessel(vm, rig, 1e3 / step_ms)),
        np.interp(at_ms, time_ms, _bessel(lfp, rig, 1e3 / step_ms)),
    )


def _stimulated(
    time_ms: Array,
    vm_mv: Array,
    lfp_uv: Array,
    drive: Drive,
    rig: Rig,
    sweep_ms: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Sweeps in which the stimulus starts on one sample, and the spike jitters or fails."""
    on_the_clock_ms = sweep_ms - sweep_ms[rig.sample_at(drive.onset_ms)] + drive.onset_ms
    late_ms = rng.normal(0, rig.jitter_ms or _JITTER_MS[rig.stimulus], (rig.spikes, 1))
    fires = rng.random((rig.spikes, 1)) >= rig.failure_share
    rest_mv = vm_mv[0]
    driven_vm, driven_lfp = _sampled(
        time_ms, rest_mv + drive.vm_mv, drive.lfp_uv, rig, on_the_clock_ms, drive.current_na
    )
    spike_mv, spike_uv = vm_mv - rest_mv - drive.vm_mv, lfp_uv - drive.lfp_uv
    spike_vm, spike_lfp = _sampled(time_ms, spike_mv, spike_uv, rig, on_the_clock_ms - late_ms)
    return driven_vm + np.where(fires, spike_vm, 0), driven_lfp + np.where(fires, spike_lfp, 0)
