"""Average Vm and the LFP on the somatic spike."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from aisid.analysis.average.blocks import BLOCKS, Blocks, zeroed
from aisid.analysis.average.hum import Hum, fit_hum
from aisid.analysis.average.rejection import artefacts, run_down
from aisid.analysis.average.window import choose_window
from aisid.analysis.clipping import clipped_spans
from aisid.analysis.signal import MARGIN, STEP_MS, aligned_mean, bin_means, interpolate, tap_weights
from aisid.analysis.spikes.channels import choose_lfp
from aisid.analysis.spikes.finding import Spikes, detections_of, require_spikes
from aisid.data.recording import Channel, Recording, samples_of
from aisid.data.result import Array, Source
from aisid.errors import InputError
from aisid.options import BEFORE_MS, LEAST_BEFORE_MS, Mains, Options

_ARTEFACT_MS = 0.3  # the briefest artefact sought; averaging over it lifts it from the noise
_AT_ONCE = 500  # spikes searched for artefacts at a time, to bound memory
_BESSEL_DELAY = 0.336  # of a four-pole Bessel filter, in periods of its corner frequency
_SLOW_FILTER_HZ = 5000.0  # at or below this, a filter's delay matters beside the AIS's lead

_ADVICE = {
    "Vm clipped": "Lower the gain of the Vm channel and record again.",
    "LFP clipped": "Zero the LFP amplifier's offset, or lower its gain, and record again.",
    "earlier spike in the baseline": "Make the cell fire more slowly.",
    "too near the sweep's start": f"Record at least {LEAST_BEFORE_MS + 1:g} ms before each spike.",
    "too near the sweep's end": "Record longer after each spike.",
}


@dataclass(frozen=True, eq=False)
class Average:
    """The mean Vm and LFP around the trigger, every 10 µs. The LFP's baseline is zero.

    `dropped` lists the `file`, `sweep`, `time_s` and `reason` of each spike that was left out.
    """

    time_ms: Array = field(repr=False)
    dropped: dict[str, Array] = field(repr=False)
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    inputs: tuple[Source, ...]
    _blocks: Blocks = field(repr=False)

    @property
    def n_spikes(self) -> int:
        return int(self._blocks.counts.sum())

    @property
    def vm_mv(self) -> Array:
        return self._blocks.mean_vm.copy()

    @property
    def lfp_uv(self) -> Array:
        return self._blocks.mean_lfp.copy()


def blocks_of(averaged: Average) -> Blocks:
    """Return the private `Blocks` behind an average. This is for the core, not for plugins."""
    return averaged._blocks  # noqa: SLF001


def with_blocks(averaged: Average, blocks: Blocks) -> Average:
    return replace(averaged, time_ms=blocks.time_ms, _blocks=blocks)


def default_label(averaged: Average) -> str:
    return PurePath(averaged.inputs[0].path).stem


def average(
    recording: Recording,
    spikes: Spikes,
    *,
    lfp: int | str | None = None,
    lfp_scale: float | None = None,
    invert_lfp: bool = False,
    before_ms: float = BEFORE_MS,
    mains: Mains = "auto",
    clean: bool = True,
    lfp_delay_us: float | None = None,
) -> Average:
    """Average both channels from up to `before_ms` before the trigger to up to 10 ms after it.

    `lfp` names the channel by index or name. `lfp_scale` is the mV that one of its stored units
    stands for, where the file's own unit is wrong. Cleaning removes `mains` hum and drift, and
    drops spikes that have run down or carry an artefact; the paper does none of it.

    `lfp_delay_us` is how much later than Vm the LFP reaches the file. Without it, that is worked
    out from the two channels' low-pass filters, where the file states both.
    """
    mains = Options(  # raises if one of these arguments is invalid
        lfp_scale=lfp_scale, before_ms=before_ms, mains=mains, lfp_delay_us=lfp_delay_us
    ).mains
    require_spikes(recording, spikes)
    found = detections_of(spikes)
    channel = choose_lfp(recording, found.vm_index, lfp, lfp_scale)
    per_ms = recording.rate_hz / 1e3
    delay_us, filter_warnings = _delay_us(spikes.vm, channel, lfp_delay_us)
    window = choose_window(recording, spikes, before_ms, abs(delay_us) / 1e3)
    lead = int(np.ceil(window.before_ms * per_ms)) + 2 * MARGIN
    length = lead + int(np.ceil(window.after_ms * per_ms)) + 2 * MARGIN + 1
    triggers = found.trigger + delay_us / 1e3 * per_ms  # shifted by the LFP's delay

    reasons = window.reasons
    for name, signal, own in (("Vm", spikes.vm, found.trigger), ("LFP", channel, triggers)):
        clipped = clipped_spans(signal, np.floor(own).astype(int) - lead, length)
        reasons[clipped & (reasons == "")] = f"{name} clipped"
    kept = np.flatnonzero(reasons == "")
    if not kept.size:
        reason, _ = Counter(reasons).most_common(1)[0]
        raise InputError(
            f"{recording.name} has {len(spikes)} spikes but none to average: "
            f"{tally(reasons)}. {_ADVICE[reason]}"
        )
    hum = fit_hum(recording, channel, triggers, mains) if clean else None
    if hum:
        reasons[kept[run_down(found.height_mv[kept], found.width_ms[kept])]] = "spike run down"
        kept = np.flatnonzero(reasons == "")
        size = max(1, round(_ARTEFACT_MS * per_ms))
        coarse = _coarse(channel, hum, triggers[kept], lead, length // size, size)
        reasons[kept[artefacts(coarse)]] = "artefact in the LFP"
        kept = np.flatnonzero(reasons == "")

    steps = np.arange(-round(window.before_ms / STEP_MS), round(window.after_ms / STEP_MS) + 1)
    time_ms = steps * STEP_MS
    blocks = np.array_split(kept, min(BLOCKS, len(kept)))

    def block_means(signal: Channel, at: Array) -> Array:
        samples = samples_of(signal)
        starts, taps = np.floor(at).astype(int) - lead, tap_weights(at % 1)
        means = [aligned_mean(samples.rows(starts[b], length), taps[b]) for b in blocks]
        # Further digits would be finer than the precision of the file's sampling rate.
        positions = np.round(lead - MARGIN + time_ms * per_ms, 4)
        return samples.scaled(interpolate(np.array(means), positions))

    lfp_uv = block_means(channel, triggers)
    if hum:
        lfp_uv -= hum.mean_under([triggers[block] for block in blocks], time_ms * per_ms)
    lfp_uv *= -1e3 if invert_lfp else 1e3
    left_out = reasons != ""
    settings = {"lfp": channel.name, "lfp_scale": lfp_scale, "invert_lfp": invert_lfp}
    settings |= {"before_ms": before_ms, "mains": mains, "clean": clean}
    settings |= {"lfp_delay_us": lfp_delay_us}
    return Average(
        time_ms,
        {
            "file": np.full(left_out.sum(), recording.name),
            "sweep": spikes.sweep[left_out],
            "time_s": spikes.time_s[left_out],
            "reason": reasons[left_out].astype(str),
        },
        spikes.settings | settings,
        spikes.warnings + filter_warnings,
        (replace(recording.source, part=channel.name),),
        Blocks(
            time_ms,
            np.array([len(block) for block in blocks]),
            block_means(spikes.vm, found.trigger),
            zeroed(lfp_uv, time_ms),
            recording.rate_hz,
            spikes.vm.unit,
            (hum.mains_hz, hum.size_uv) if hum and hum.mains_hz else None,
            delay_us,
        ),
    )


def _coarse(lfp: Channel, hum: Hum, triggers: Array, lead: int, n_bins: int, size: int) -> Array:
    """Return each spike's LFP without its hum, averaged in bins of `size` samples.

    Each row starts `lead` samples before its trigger.
    """
    coarse = np.empty((len(triggers), n_bins), np.float32)
    offsets = np.arange(n_bins) * size + (size - 1) / 2 - lead - 0.5
    for first in range(0, len(triggers), _AT_ONCE):
        some = triggers[first : first + _AT_ONCE]
        means = bin_means(lfp, np.floor(some).astype(int) - lead, n_bins, size)
        coarse[first : first + _AT_ONCE] = means - hum.mean_under(some[:, None], offsets)
    return coarse


def _delay_us(vm: Channel, lfp: Channel, given: float | None) -> tuple[float, tuple[str, ...]]:
    """How much later than Vm the LFP arrives, and what the user should know about that."""
    if given is not None or vm.lowpass_hz == lfp.lowpass_hz:
        return given or 0.0, ()
    if vm.lowpass_hz and lfp.lowpass_hz:
        delay_us = _BESSEL_DELAY * 1e6 * (1 / lfp.lowpass_hz - 1 / vm.lowpass_hz)
        return delay_us, (
            f"Vm is filtered at {vm.lowpass_hz / 1e3:g} kHz and the LFP at "
            f"{lfp.lowpass_hz / 1e3:g} kHz, so the LFP has been moved {abs(delay_us):.0f} µs "
            f"{'earlier' if delay_us > 0 else 'later'}. It is better to give both the same filter.",
        )
    name, hz = ("Vm", vm.lowpass_hz) if vm.lowpass_hz else ("The LFP", lfp.lowpass_hz or 0)
    warning = (
        f"{name} is filtered at {hz / 1e3:g} kHz, which delays it by "
        f"{_BESSEL_DELAY * 1e6 / hz:.0f} µs, and the file does not state the other channel's "
        "filter. Give the LFP's delay behind Vm with --lfp-delay-us; it is 0 if they are alike."
    )
    return 0.0, (warning,) if hz <= _SLOW_FILTER_HZ else ()


def tally(reasons: Array) -> str:
    counts = Counter(reason for reason in reasons.tolist() if reason)
    return ", ".join(f"{reason} ({n})" for reason, n in counts.most_common())
