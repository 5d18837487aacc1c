"""Average Vm and the LFP on the somatic spike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aisid.analysis.average.blocks import BLOCKS, Blocks, RemovedHum, zeroed
from aisid.analysis.average.dropping import Dropped, is_kept
from aisid.analysis.average.filters import amplifier_checks, lfp_delay
from aisid.analysis.average.mean import Average
from aisid.analysis.average.selection import Selection, Selector
from aisid.analysis.spikes.channels import choose_lfp
from aisid.analysis.spikes.finding import Spikes, detections_of, require_spikes, sampled_at_hz
from aisid.analysis.spikes.own_spike import Patch
from aisid.data.checks.check import Check, warnings_of
from aisid.data.recording import Channel, Recording
from aisid.data.result import Array
from aisid.errors import InputError
from aisid.options import BEFORE_MS, LEAST_BEFORE_MS, Mains, Options

_ONE_SPIKE = "If this file is an average that was made elsewhere, give --averaged."
_ADVICE = {
    Dropped.VM_CLIPPED: "Lower the gain of the Vm channel and record again.",
    Dropped.LFP_CLIPPED: "Zero the LFP amplifier's offset, or lower its gain, and record again.",
    Dropped.NO_VM: "Check that --vm names the right channel.",
    Dropped.NO_LFP: "Check that --lfp names the right channel, and that its times are right.",
    Dropped.EARLIER_SPIKE: "Make the cell fire more slowly.",
    Dropped.NEAR_THE_START: f"Record at least {LEAST_BEFORE_MS + 1:g} ms before each spike.",
    Dropped.NEAR_THE_END: "Record longer after each spike.",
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
    """Average Vm and the LFP on the somatic spike.

    The average ends up to 10 ms after the trigger. It is shorter at either end where the sweeps or
    the neighbouring spikes leave less room.

    Parameters
    ----------
    recording
        A recording with a Vm and an LFP channel.
    spikes
        The spikes that `find_spikes` found in this recording.
    lfp
        The LFP channel, by index or by name. Without it, aisid chooses the channel.
    lfp_scale
        The mV that one stored unit of the LFP stands for, where the file's own unit is wrong.
    invert_lfp
        Whether to turn the LFP upside down, as an inverting amplifier requires.
    before_ms
        How long before the trigger the average starts at most, in ms.
    mains
        The frequency in Hz of the hum that cleaning removes: "50", "60", "auto" or "off".
    clean
        Whether to remove hum and drift, and to drop the spikes that have run down or carry an
        artefact. The paper does none of this.
    lfp_delay_us
        How much later than Vm the LFP reaches the file, in µs. Without it, that is worked out from
        the two channels' low-pass filters, where the file states both.

    Returns
    -------
    Average
        The mean of both channels, with the spikes that were left out and the checks so far.

    Raises
    ------
    InputError
        If an argument is invalid, the spikes are from another recording, there is no LFP channel,
        or no spike can be averaged.

    Examples
    --------
    >>> import aisid
    >>> recording = aisid.read("electrodes/simulated_4.abf")
    >>> average = aisid.average(recording, aisid.find_spikes(recording))
    >>> average.n_spikes
    300
    >>> round(average.lfp_uv.min())  # the depth of the sink, in µV
    -94
    """
    options = Options(  # raises if one of these arguments is invalid
        lfp_scale=lfp_scale,
        invert_lfp=invert_lfp,
        before_ms=before_ms,
        mains=mains,
        lfp_delay_us=lfp_delay_us,
    )
    averager = Averager(recording, spikes, options, clean=clean)
    return averager.average(choose_lfp(recording, detections_of(spikes).vm_index, lfp, lfp_scale))


@dataclass(frozen=True, kw_only=True)
class Timing:
    """How an LFP lies in time against Vm."""

    delay_us: float = 0.0  # how much later the LFP reaches the digitiser
    shift_ms: float = 0.0  # how much later its events lie in the file
    checks: tuple[Check, ...] = ()  # of the settings that the file states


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
        self.recording = recording
        self.spikes = spikes
        self._options = options
        self._clean = clean
        self._groups = groups
        self.patch = Patch.of(recording, spikes)
        self._selector = Selector(
            recording, spikes, options, clean=clean, changing=groups is not None
        )

    @property
    def uv_per_mv(self) -> float:
        """The factor from the LFP's channel to its average. It is negative to invert the LFP."""
        return -1e3 if self._options.invert_lfp else 1e3

    def timing(self, lfp: Channel | None) -> Timing:
        if lfp is None:
            return Timing()
        vm = self.spikes.vm
        delay_us, checks = lfp_delay(vm, lfp, self._options.lfp_delay_us)
        checks += amplifier_checks(lfp, inverted=self._options.invert_lfp)
        # A channel that is sampled later shows each event at an earlier sample.
        shift_ms = (delay_us + vm.skew_us - lfp.skew_us) / 1e3
        return Timing(delay_us=delay_us, shift_ms=shift_ms, checks=tuple(checks))

    def reasons(self, lfp: Channel | None) -> Array:
        """For each spike, why it would be left out of the average, or "" if it would not."""
        return self._selector.select(lfp, self.timing(lfp).shift_ms).reasons

    def average(self, lfp: Channel | None, *, share_vm: bool = False) -> Average:
        """Average Vm and an LFP, which is all zeros if there is none.

        With `share_vm`, a spike that only this electrode loses stays in the mean of Vm, so that the
        electrodes of an array need only one.
        """
        timing = self.timing(lfp)
        selection = self._selector.select(lfp, timing.shift_ms)
        reasons = selection.reasons
        self._require_some(reasons)
        members, vm = self._blocks_of_vm(selection, share_vm=share_vm)
        blocks = Blocks(
            time_ms=selection.frame.time_ms,
            counts=np.array([len(block) for block in members]),
            vm=vm,
            lfp=self._blocks_of_lfp(lfp, selection, members),
            rate_hz=sampled_at_hz(self.recording, self.spikes),
            vm_unit=self.spikes.vm.unit,
            hum=_removed_hum(selection),
            lfp_delay_us=timing.delay_us,
            members=tuple(members),
            patch=self.patch,
        )
        checks = [
            *timing.checks,
            *selection.checks,
            *_dropping_checks(reasons),
            *self._tag_checks(is_kept(reasons)),
        ]
        return self.described(blocks, lfp, reasons=reasons, checks=checks)

    def described(
        self, blocks: Blocks, lfp: Channel | None, *, reasons: Array, checks: Sequence[Check]
    ) -> Average:
        """Make an `Average` of these blocks, with an account of where they come from."""
        lfp_name = None
        if lfp is not None:
            lfp_name = lfp.name
            blocks = replace(blocks, position_um=lfp.position_um)
        source = self.recording.source
        part = ", ".join(filter(None, (source.part, lfp_name)))
        return Average(
            time_ms=blocks.time_ms,
            dropped=self._table_of_dropped(reasons),
            settings=self.spikes.settings | self._settings(lfp_name),
            warnings=tuple(dict.fromkeys((*self.spikes.warnings, *warnings_of(checks)))),
            inputs=(replace(source, part=part),),
            _blocks=blocks,
            checks=(*self.spikes.checks, *checks),
        )

    def _settings(self, lfp_name: str | None) -> dict[str, Any]:
        options = self._options
        settings = {
            "lfp": lfp_name,
            "lfp_scale": options.lfp_scale,
            "invert_lfp": options.invert_lfp,
            "before_ms": options.before_ms,
            "mains": options.mains,
            "clean": self._clean,
            "lfp_delay_us": options.lfp_delay_us,
        }
        if options.averaged:
            settings["averaged"] = True
        return settings

    def _table_of_dropped(self, reasons: Array) -> dict[str, Array]:
        left_out = ~is_kept(reasons)
        return {
            "file": np.full(left_out.sum(), self.recording.name),
            "sweep": self.spikes.sweep[left_out],
            "time_s": self.spikes.time_s[left_out],
            "reason": reasons[left_out].astype(str),
        }

    def _require_some(self, reasons: Array) -> None:
        if is_kept(reasons).any():
            return
        if len(reasons) == 1:
            spikes = "1 spike"
            advice = _ONE_SPIKE
        else:
            commonest, _ = Counter(reasons).most_common(1)[0]
            spikes = f"{len(reasons)} spikes"
            advice = _ADVICE[commonest]
        raise InputError(
            f"{self.recording.name} has {spikes} but none to average: {tally(reasons)}. {advice}"
        )

    def _blocks_of_vm(self, selection: Selection, *, share_vm: bool) -> tuple[list[Array], Array]:
        """The spikes of each block, and each block's mean Vm."""
        frame = selection.frame
        kept = is_kept(selection.reasons)
        triggers = detections_of(self.spikes).trigger
        if share_vm:
            shared = self._split(is_kept(frame.reasons))
            members = [block[kept[block]] for block in shared]
            if all(block.size for block in members):
                if frame.shared_vm is None:
                    frame.shared_vm = frame.means(self.spikes.vm, triggers, shared)
                return members, frame.shared_vm
        members = self._split(kept)
        return members, frame.means(self.spikes.vm, triggers, members)

    def _blocks_of_lfp(
        self, lfp: Channel | None, selection: Selection, members: Sequence[Array]
    ) -> Array:
        """Each block's mean LFP in µV, without the hum and with its baseline at zero."""
        frame, triggers = selection.frame, selection.lfp_triggers
        if lfp is None:
            means = np.zeros((len(members), len(frame.time_ms)))
        else:
            means = frame.means(lfp, triggers, members)
        if selection.hum:
            offsets = frame.time_ms * (self.recording.rate_hz / 1e3)
            means -= selection.hum.mean_under([triggers[block] for block in members], offsets)
        means *= self.uv_per_mv
        return zeroed(means, frame.time_ms)

    def _split(self, kept: Array) -> list[Array]:
        """Split the kept spikes of each group into blocks of neighbours."""
        groups = np.zeros(len(kept)) if self._groups is None else self._groups
        blocks = []
        for group in np.unique(groups[kept]):
            in_group = np.flatnonzero(kept & (groups == group))
            blocks += np.array_split(in_group, min(BLOCKS, len(in_group)))
        return blocks

    def _tag_checks(self, kept: Array) -> list[Check]:
        """A drug may have come in at a tag among the spikes."""
        times = self.recording.time_s(detections_of(self.spikes).trigger[kept])
        tags = [tag for tag in self.recording.tags if times[0] < tag.time_s < times[-1]]
        if not tags or self._groups is not None:
            return []
        return [Check.of("tags_among_spikes", len(tags), text=tags[0].text, time_s=tags[0].time_s)]


def _removed_hum(selection: Selection) -> RemovedHum | None:
    hum = selection.hum
    if hum is None or not hum.mains_hz:
        return None
    return RemovedHum(mains_hz=hum.mains_hz, size_uv=hum.size_uv)


def _dropping_checks(reasons: Array) -> list[Check]:
    counts = Counter(reasons.tolist())
    return [
        Check.of("clipped_spikes", counts[Dropped.VM_CLIPPED] + counts[Dropped.LFP_CLIPPED]),
        Check.of("unrecorded_spikes", counts[Dropped.NO_VM] + counts[Dropped.NO_LFP]),
    ]


def tally(reasons: Array) -> str:
    """List the reasons for which spikes were left out, with their counts, the commonest first."""
    counts = Counter(reason for reason in reasons.tolist() if reason)
    return ", ".join(f"{reason} ({count})" for reason, count in counts.most_common())
