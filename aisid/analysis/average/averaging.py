"""Average Vm and the LFP on the somatic spike."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aisid.analysis.average.blocks import BLOCKS, Blocks, zeroed
from aisid.analysis.average.filters import highpass_warnings, lfp_delay
from aisid.analysis.average.hum import Hum, fit_hum
from aisid.analysis.average.rejection import artefacts, run_down
from aisid.analysis.average.window import choose_window
from aisid.analysis.clipping import clipped_spans
from aisid.analysis.signal import STEP_MS, aligned_mean, bin_means
from aisid.analysis.spikes.channels import choose_lfp
from aisid.analysis.spikes.finding import (
    Spikes,
    among_all,
    detections_of,
    require_spikes,
    sampled_at_hz,
)
from aisid.data.interpolation import MARGIN, interpolate, tap_weights
from aisid.data.recording import Channel, Recording, label_of, samples_of
from aisid.data.result import Array, Source
from aisid.errors import InputError
from aisid.options import BEFORE_MS, LEAST_BEFORE_MS, Mains, Options

_ARTEFACT_MS = 0.3  # the briefest artefact sought; averaging over it lifts it from the noise
_AT_ONCE = 500  # spikes searched for artefacts at a time, to bound memory

_ADVICE = {
    "Vm clipped": "Lower the gain of the Vm channel and record again.",
    "LFP clipped": "Zero the LFP amplifier's offset, or lower its gain, and record again.",
    "no Vm recorded": "Check that --vm names the right channel.",
    "no LFP recorded": "Check that --lfp names the right channel, and that its times are right.",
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
    return label_of(averaged.inputs[0])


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
    delay_us, filter_warnings = lfp_delay(spikes.vm, channel, lfp_delay_us)
    # A channel that is sampled later shows each event at an earlier sample.
    shift_ms = (delay_us + spikes.vm.skew_us - channel.skew_us) / 1e3
    window = choose_window(recording, spikes, before_ms, abs(shift_ms))
    lead = int(np.ceil(window.before_ms * per_ms)) + 2 * MARGIN
    length = lead + int(np.ceil(window.after_ms * per_ms)) + 2 * MARGIN + 1
    triggers = found.trigger + shift_ms * per_ms  # where each spike lies in the LFP

    reasons = window.reasons
    for name, signal, own in (("Vm", spikes.vm, found.trigger), ("LFP", channel, triggers)):
        starts = np.floor(own).astype(int) - lead
        reasons[~samples_of(signal).covers(starts, length) & (reasons == "")] = (
            f"no {name} recorded"
        )
        reasons[clipped_spans(signal, starts, length) & (reasons == "")] = f"{name} clipped"
    kept = np.flatnonzero(reasons == "")
    if not kept.size:
        reason, _ = Counter(reasons).most_common(1)[0]
        raise InputError(
            f"{recording.name} has {len(spikes)} spikes but none to average: "
            f"{tally(reasons)}. {_ADVICE[reason]}"
        )
    every = detections_of(among_all(spikes)[0]).trigger + shift_ms * per_ms
    hum = fit_hum(recording, channel, every, mains) if clean else None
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
    part = ", ".join(filter(None, (recording.source.part, channel.name)))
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
        spikes.warnings + filter_warnings + highpass_warnings(channel),
        (replace(recording.source, part=part),),
        Blocks(
            time_ms,
            np.array([len(block) for block in blocks]),
            block_means(spikes.vm, found.trigger),
            zeroed(lfp_uv, time_ms),
            sampled_at_hz(recording, spikes),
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


def tally(reasons: Array) -> str:
    counts = Counter(reason for reason in reasons.tolist() if reason)
    return ", ".join(f"{reason} ({n})" for reason, n in counts.most_common())
