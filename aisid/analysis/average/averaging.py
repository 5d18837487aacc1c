"""Average Vm and the LFP on the somatic spike."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aisid.analysis.average.blocks import BLOCKS, Blocks, zeroed
from aisid.analysis.average.filters import amplifier_checks, lfp_delay
from aisid.analysis.average.hum import Hum, fit_hum
from aisid.analysis.average.mean import Average
from aisid.analysis.average.rejection import artefacts, other_cells, run_down
from aisid.analysis.average.spectrum import spectrum_checks
from aisid.analysis.average.window import Frame
from aisid.analysis.clipping import clipped_samples
from aisid.analysis.signal import bin_means
from aisid.analysis.spikes.channels import choose_lfp
from aisid.analysis.spikes.finding import (
    Spikes,
    among_all,
    detections_of,
    require_spikes,
    sampled_at_hz,
)
from aisid.analysis.spikes.own_spike import Patch
from aisid.data.checks.check import Check, warnings_of
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array
from aisid.errors import InputError
from aisid.options import BEFORE_MS, LEAST_BEFORE_MS, Mains, Options

_ARTEFACT_MS = 0.3  # the briefest artefact sought; averaging over it lifts it from the noise
_AT_ONCE = 500  # spikes searched for artefacts at a time, to bound memory

ONE_SPIKE = "If this file is an average that was made elsewhere, give --averaged."
_ADVICE = {
    "Vm clipped": "Lower the gain of the Vm channel and record again.",
    "LFP clipped": "Zero the LFP amplifier's offset, or lower its gain, and record again.",
    "no Vm recorded": "Check that --vm names the right channel.",
    "no LFP recorded": "Check that --lfp names the right channel, and that its times are right.",
    "earlier spike in the baseline": "Make the cell fire more slowly.",
    "too near the sweep's start": f"Record at least {LEAST_BEFORE_MS + 1:g} ms before each spike.",
    "too near the sweep's end": "Record longer after each spike.",
}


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
    o = Options(  # raises if one of these arguments is invalid
        lfp_scale=lfp_scale,
        invert_lfp=invert_lfp,
        before_ms=before_ms,
        mains=mains,
        lfp_delay_us=lfp_delay_us,
    )
    averager = Averager(recording, spikes, o, clean=clean)
    return averager.average(choose_lfp(recording, detections_of(spikes).vm_index, lfp, lfp_scale))


@dataclass(frozen=True, kw_only=True)
class _Sorted:
    """Which spikes go into an average, and what was found in deciding that."""

    frame: Frame
    reasons: Array  # for each spike, why it is left out, or ""
    hum: Hum | None = None
    checks: tuple[Check, ...] = ()


class Averager:
    """Averages the electrodes of a recording, and does only once what depends on Vm alone.

    `groups` numbers each spike's condition, in an experiment that changes the spikes on purpose.
    No block then spans two conditions, and no spike is dropped for differing from earlier ones.
    """

    def __init__(
        self,
        recording: Recording,
        spikes: Spikes,
        options: Options,
        *,
        clean: bool,
        groups: Array | None = None,
    ) -> None:
        require_spikes(recording, spikes)
        self.recording, self.spikes = recording, spikes
        self._options, self._clean, self._groups = options, clean, groups
        self._per_ms = recording.rate_hz / 1e3
        self._patch = Patch.of(recording, spikes)
        self._frames: dict[float, Frame] = {}

    def timing(self, lfp: Channel) -> tuple[float, float, list[Check]]:
        """The LFP's delay in µs, how many ms later its events lie in the file, and its checks."""
        vm = self.spikes.vm
        delay_us, checks = lfp_delay(vm, lfp, self._options.lfp_delay_us)
        # A channel that is sampled later shows each event at an earlier sample.
        shift_ms = (delay_us + vm.skew_us - lfp.skew_us) / 1e3
        return delay_us, shift_ms, checks + amplifier_checks(lfp, inverted=self._options.invert_lfp)

    def average(self, lfp: Channel | None, *, share_vm: bool = False) -> Average:
        """Average Vm and an LFP, which is all zeros if there is none.

        With `share_vm`, a spike that only this electrode loses stays in the mean of Vm, so that the
        electrodes of an array need only one.
        """
        delay_us, shift_ms, checks = self.timing(lfp) if lfp is not None else (0.0, 0.0, [])
        chosen = self._sorted_out(lfp, shift_ms)
        frame, reasons, hum = chosen.frame, chosen.reasons, chosen.hum
        self._require_some(reasons)
        found = detections_of(self.spikes)
        triggers = found.trigger + shift_ms * self._per_ms  # where each spike lies in the LFP
        blocks = self._blocks(reasons == "")
        shared = self._blocks(frame.reasons == "") if share_vm else []
        if shared and all((reasons[block] == "").any() for block in shared):
            blocks = [block[reasons[block] == ""] for block in shared]
            if frame.shared_vm is None:
                frame.shared_vm = frame.means(self.spikes.vm, found.trigger, shared)
            vm = frame.shared_vm
        else:
            vm = frame.means(self.spikes.vm, found.trigger, blocks)
        lfp_uv = frame.means(lfp, triggers, blocks) if lfp is not None else np.zeros_like(vm)
        if hum:
            lfp_uv -= hum.mean_under([triggers[b] for b in blocks], frame.time_ms * self._per_ms)
        lfp_uv *= -1e3 if self._options.invert_lfp else 1e3
        made = Blocks(
            frame.time_ms,
            np.array([len(block) for block in blocks]),
            vm,
            zeroed(lfp_uv, frame.time_ms),
            sampled_at_hz(self.recording, self.spikes),
            self.spikes.vm.unit,
            (hum.mains_hz, hum.size_uv) if hum and hum.mains_hz else None,
            delay_us,
            members=tuple(blocks),
            patch=self._patch,
        )
        checks += [*chosen.checks, *_dropping_checks(reasons), *self._tag_checks(reasons == "")]
        return self.described(made, lfp, reasons, checks)

    def described(
        self, blocks: Blocks, lfp: Channel | None, reasons: Array, checks: list[Check]
    ) -> Average:
        """Make an `Average` of these blocks, with an account of where they come from."""
        o, spikes, source, left_out = (
            self._options,
            self.spikes,
            self.recording.source,
            reasons != "",
        )
        name = None if lfp is None else lfp.name
        settings: dict[str, Any] = {
            "lfp": name,
            "lfp_scale": o.lfp_scale,
            "invert_lfp": o.invert_lfp,
        }
        settings |= {"before_ms": o.before_ms, "mains": o.mains, "clean": self._clean}
        settings |= {"lfp_delay_us": o.lfp_delay_us} | ({"averaged": True} if o.averaged else {})
        part = ", ".join(filter(None, (source.part, name)))
        return Average(
            blocks.time_ms,
            {
                "file": np.full(left_out.sum(), self.recording.name),
                "sweep": spikes.sweep[left_out],
                "time_s": spikes.time_s[left_out],
                "reason": reasons[left_out].astype(str),
            },
            spikes.settings | settings,
            tuple(dict.fromkeys((*spikes.warnings, *warnings_of(checks)))),
            (replace(source, part=part),),
            replace(blocks, position_um=lfp.position_um if lfp is not None else None),
            checks=(*spikes.checks, *checks),
        )

    def _require_some(self, reasons: Array) -> None:
        if not (reasons == "").any():
            reason, _ = Counter(reasons).most_common(1)[0]
            advice = ONE_SPIKE if len(reasons) == 1 else _ADVICE[reason]
            spikes = f"{len(reasons)} spike{'s' * (len(reasons) > 1)}"
            raise InputError(
                f"{self.recording.name} has {spikes} but none to average: {tally(reasons)}. "
                f"{advice}"
            )

    def reasons(self, lfp: Channel | None) -> Array:
        """For each spike, why it would be left out of the average, or "" if it would not."""
        return self._sorted_out(lfp, 0 if lfp is None else self.timing(lfp)[1]).reasons

    def _sorted_out(self, lfp: Channel | None, shift_ms: float) -> _Sorted:
        """Decide which spikes to leave out."""
        if shift_ms not in self._frames:
            before_ms = self._options.before_ms
            self._frames[shift_ms] = Frame(self.recording, self.spikes, before_ms, shift_ms)
        frame, found = self._frames[shift_ms], detections_of(self.spikes)
        shift = shift_ms * self._per_ms
        reasons, clipped = frame.reasons.copy(), np.empty(0, int)
        if lfp is not None:
            clipped = clipped_samples(lfp)
            reasons = frame.marked(reasons, "LFP", lfp, clipped, found.trigger + shift)
        kept = np.flatnonzero(reasons == "")
        if self._clean and kept.size and self._groups is None:
            reasons[kept[run_down(found.height_mv[kept], found.width_ms[kept])]] = "spike run down"
        if lfp is None or not self._clean or not (reasons == "").any():
            return _Sorted(frame=frame, reasons=reasons)
        return self._without_strays(lfp, _Sorted(frame=frame, reasons=reasons), shift, clipped)

    def _without_strays(
        self, lfp: Channel, so_far: _Sorted, shift: float, clipped: Array
    ) -> _Sorted:
        """Fit the hum, and leave out the spikes at which the LFP then holds something else."""
        frame, reasons = so_far.frame, so_far.reasons
        kept = np.flatnonzero(reasons == "")
        triggers = detections_of(self.spikes).trigger[kept] + shift
        every = detections_of(among_all(self.spikes)[0]).trigger + shift
        hum = fit_hum(
            self.recording, lfp, self._options.mains, triggers=every, kept=triggers, clipped=clipped
        )
        size = max(1, round(_ARTEFACT_MS * self._per_ms))
        coarse = _coarse(lfp, hum, triggers, frame.lead, frame.length // size, size)
        odd = artefacts(coarse, changing=self._groups is not None)
        reasons[kept[odd]] = "artefact in the LFP"
        time_ms = ((np.arange(coarse.shape[1]) + 0.5) * size - frame.lead) / self._per_ms
        together, share = other_cells(coarse, time_ms)
        synchrony = Check.of("other_cell", share)
        if not synchrony.passed and not (together | odd).all():
            reasons[kept[together]] = "another cell fires too"
            odd &= ~together
        oddness = Check.of("lfp_artefacts", odd.mean(), count=odd.sum())
        checks = (oddness, synchrony, *spectrum_checks(self.recording, lfp))
        return replace(so_far, hum=hum, checks=checks)

    def _blocks(self, kept: Array) -> list[Array]:
        groups = np.zeros(len(kept)) if self._groups is None else self._groups
        each = [np.flatnonzero(kept & (groups == group)) for group in np.unique(groups[kept])]
        return [block for own in each for block in np.array_split(own, min(BLOCKS, len(own)))]

    def _tag_checks(self, kept: Array) -> list[Check]:
        """A drug may have come in at a tag among the spikes."""
        times = self.recording.time_s(detections_of(self.spikes).trigger[kept])
        tags = [tag for tag in self.recording.tags if times[0] < tag.time_s < times[-1]]
        if not tags or self._groups is not None:
            return []
        return [Check.of("tags_among_spikes", len(tags), text=tags[0].text, time_s=tags[0].time_s)]


def _dropping_checks(reasons: Array) -> list[Check]:
    counts = Counter(reasons.tolist())
    return [
        Check.of("clipped_spikes", counts["Vm clipped"] + counts["LFP clipped"]),
        Check.of("unrecorded_spikes", counts["no Vm recorded"] + counts["no LFP recorded"]),
    ]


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
