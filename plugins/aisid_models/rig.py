"""A simulated rig: noise, filters, hum, drift and artefacts on noise-free waveforms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[Any]

SHOCK_MS = 0.1  # the usual length of an extracellular shock
_PIPETTE_MOHM = 5.0  # of the pipette that records the LFP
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
    latency_ms: float = 0.0  # from a pulse or a synaptic shock to the spike; 0 for the usual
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


class _Waves(NamedTuple):
    """Vm and the LFP without noise, before they pass through the pipettes."""

    time_ms: Array
    vm_mv: Array
    lfp_uv: Array


# A poor rig: slow, gap-free, and with hum, drift and artefacts.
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
    spike = _Waves(time_ms, vm_mv, lfp_uv)
    if drive is None:
        # A trigger catches each spike at a new phase of the clock; free-running ones also wander.
        spread_ms = 4 if rig.gap_free else step_ms
        jitter_ms = rng.uniform(-0.5, 0.5, (rig.spikes, 1)) * spread_ms
        vm, lfp = _sampled(spike, rig, at_ms=sweep_ms + jitter_ms)
    else:
        vm, lfp = _stimulated(spike, drive, rig, sweep_ms=sweep_ms, rng=rng)
    if rig.gap_free:
        _join_sweeps(vm)
        _join_sweeps(lfp)
    vm = vm + _hiss(vm.shape, rig.vm_noise_mv, rig, rng)
    lfp = lfp + _hiss(lfp.shape, rig.lfp_noise_uv, rig, rng)
    _add_hum_and_drift(lfp, sweep_ms, rig, rng)
    _add_pink_noise(lfp, rig, rng)
    _add_artefacts(lfp, sweep_ms, rig, rng)
    if rig.highpass_hz:
        lfp = _highpassed(lfp, rig)
    if rig.invert_lfp:
        lfp = -lfp
    sweeps = np.stack([vm, lfp / 1e3], axis=-1)
    if rig.gap_free:
        return sweeps.reshape(1, -1, 2)
    return sweeps


def _join_sweeps(sweeps: Array) -> None:
    """Bend the last quarter of each sweep to where the next one starts."""
    ease = np.clip(4 * np.linspace(0, 1, sweeps.shape[1]) - 3, 0, 1)
    sweeps += (np.roll(sweeps[:, :1], -1) - sweeps[:, -1:]) * np.sin(ease * np.pi / 2) ** 2


def _hiss(shape: tuple[int, ...], sd: float, rig: Rig, rng: np.random.Generator) -> Array:
    """Draw white noise that has this SD after the amplifier's filter."""
    hiss = _bessel(rng.standard_normal(math.prod(shape)), rig, rig.rate_hz).reshape(shape)
    return sd * hiss / hiss.std()


def _add_hum_and_drift(lfp_uv: Array, sweep_ms: Array, rig: Rig, rng: np.random.Generator) -> None:
    starts_s = np.arange(rig.spikes) * len(sweep_ms) / rig.rate_hz
    if not rig.gap_free:
        starts_s += np.cumsum(rng.uniform(0.05, 0.15, rig.spikes))  # the pauses between sweeps
    if not (rig.hum_uv or rig.drift_uv):
        return
    clock_s = starts_s[:, None] + sweep_ms / 1e3
    mains_hz = rig.mains_hz + rng.uniform(-0.05, 0.05)
    mains_phase = 2 * np.pi * mains_hz * clock_s + rng.uniform(0, 7)
    lfp_uv += rig.hum_uv * (np.sin(mains_phase) + 0.2 * np.sin(3 * mains_phase))
    drift_hz = rng.uniform(0.05, 0.3)
    lfp_uv += rig.drift_uv * np.sin(2 * np.pi * drift_hz * clock_s + rng.uniform(0, 7))


def _add_pink_noise(lfp_uv: Array, rig: Rig, rng: np.random.Generator) -> None:
    if not rig.pink_uv:
        return
    spectrum = np.fft.rfft(rng.standard_normal(lfp_uv.size))
    pink = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)) + 1), lfp_uv.size)
    lfp_uv += rig.pink_uv * pink.reshape(lfp_uv.shape) / pink.std()


def _add_artefacts(lfp_uv: Array, sweep_ms: Array, rig: Rig, rng: np.random.Generator) -> None:
    """Give some sweeps a jump that dies away, as from a valve or a touch of the table."""
    for sweep in np.flatnonzero(rng.random(rig.spikes) < rig.artefact_share):
        since_ms = sweep_ms - rng.uniform(sweep_ms[0], sweep_ms[-1])
        size_uv = rng.choice([-1, 1]) * rng.uniform(500, 4000)
        lfp_uv[sweep] += size_uv * np.exp(-np.abs(since_ms)) * (since_ms > 0)


def _highpassed(lfp_uv: Array, rig: Rig) -> Array:
    sections = signal.butter(2, rig.highpass_hz, "highpass", fs=rig.rate_hz, output="sos")
    if rig.gap_free:
        return signal.sosfiltfilt(sections, lfp_uv.ravel()).reshape(lfp_uv.shape)
    return signal.sosfiltfilt(sections, lfp_uv)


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
    waves: _Waves, rig: Rig, *, at_ms: Array, current_na: Array | float = 0.0
) -> tuple[Array, Array]:
    """Vm and the LFP at these times, as they come through the pipettes and the amplifiers.

    A current raises the patch pipette by I × R, which the other pipette picks up too. The bridge
    takes its own setting off at once, so a pipette that lags leaves a transient at each edge.
    """
    time_ms, vm_mv, lfp_uv = waves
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
    waves: _Waves, drive: Drive, rig: Rig, *, sweep_ms: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Sweeps in which the stimulus starts on one sample, and the spike jitters or fails."""
    on_the_clock_ms = sweep_ms - sweep_ms[rig.sample_at(drive.onset_ms)] + drive.onset_ms
    late_ms = rng.normal(0, rig.jitter_ms or _JITTER_MS[rig.stimulus], (rig.spikes, 1))
    fires = rng.random((rig.spikes, 1)) >= rig.failure_share
    time_ms, vm_mv, lfp_uv = waves
    rest_mv = vm_mv[0]
    driven = _Waves(time_ms, rest_mv + drive.vm_mv, drive.lfp_uv)
    driven_vm, driven_lfp = _sampled(
        driven, rig, at_ms=on_the_clock_ms, current_na=drive.current_na
    )
    spike = _Waves(time_ms, vm_mv - rest_mv - drive.vm_mv, lfp_uv - drive.lfp_uv)
    spike_vm, spike_lfp = _sampled(spike, rig, at_ms=on_the_clock_ms - late_ms)
    return driven_vm + np.where(fires, spike_vm, 0), driven_lfp + np.where(fires, spike_lfp, 0)
