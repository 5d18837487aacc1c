"""Tell which channel is Vm and which the LFP, or ask."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from aisid.analysis.spikes.checking import without
from aisid.analysis.spikes.detection import detect
from aisid.analysis.spikes.likeness import Likeness, likeness_of
from aisid.data.recording import Channel, Recording, in_memory, multiplied, samples_of
from aisid.data.result import Array, Measure
from aisid.errors import InputError, listed

UNCALIBRATED = "a.u."
# Between the reversal potentials of K and Na, with room for an unbalanced bridge.
_VM_LIMITS_MV = (-150.0, 60.0)
# Extracellular signals and their drift span a few mV; commands and triggers span far more.
_WIDEST_LFP_MV = 50.0
_TYPICAL_SPIKE_MV = 100.0  # an uncalibrated Vm is scaled to span this much
_FEW_CHANNELS = 16  # all that a patch-clamp digitiser has
_HIGHEST_REST_MV = -20.0  # every cell rests below this, and no electrode of an array does
_LOWEST_LFP_MV = -40.0  # a second patch pipette rests below this; a pipette in the bath is zeroed
_UNITS_THAT_NEED_THE_SCALE = ("mV", "V", "µV/")  # a measure's unit may begin with one of these
_MOST_IN_MEMORY = 1 << 23  # samples of one electrode: 64 MB once they are resampled


class ConstantChannelError(InputError):
    """The channel never changes, so nothing was connected to it."""


def named(recording: Recording, choice: int | str, flag: str) -> Channel:
    """A channel by its index or its name; case and spaces do not count."""
    channels = recording.channels
    if str(choice).isdecimal() and int(choice) < len(channels):
        return channels[int(choice)]
    matches = [channel for channel in channels if _key(channel.name) == _key(str(choice))]
    if len(matches) == 1:
        return matches[0]
    problem = "no channel"
    if matches:
        problem = f"{len(matches)} channels named"
    raise InputError(
        f"{recording.name} has {problem} {choice!r} for {flag}. "
        f"Choose by number from {_listed(recording, channels)}."
    )


def choose_vm(recording: Recording, choice: int | str | None, scale: float | None) -> int:
    """The index of the one voltage channel that could be a cell's interior, or that spikes."""
    if choice is not None:
        return recording.channels.index(named(recording, choice, "--vm"))
    if scale is not None and len(recording.channels) == 1:
        return 0
    if scale is not None and len(resting := _resting_once_scaled(recording, scale)) == 1:
        return resting[0]
    membranes = _membrane_potentials(recording)
    if len(membranes) == 1:
        return recording.channels.index(membranes[0])
    return recording.channels.index(_the_one_that_fires(recording, membranes))


def _resting_once_scaled(recording: Recording, scale: float) -> list[int]:
    """The indices of the channels that rest as a cell does at this scale, whatever their unit."""
    if len(recording.channels) > _FEW_CHANNELS:
        return []
    resting = []
    for index, channel in enumerate(recording.channels):
        scaled = _rescaled(channel, scale)
        if _could_be_vm(scaled) and _percentiles(scaled, 50)[0] < _HIGHEST_REST_MV:
            resting.append(index)
    return resting


def _membrane_potentials(recording: Recording) -> list[Channel]:
    """The channels that look like a cell's interior. It is an error if there is none."""
    voltages = filter(_could_be_vm, _worth_reading(recording.channels))
    looks = {channel: likeness_of(channel, recording.rate_hz) for channel in voltages}
    membranes = [channel for channel in looks if looks[channel] is Likeness.MEMBRANE]
    if not membranes:
        raise InputError(_no_vm(recording, looks))
    return membranes


def _worth_reading(channels: Sequence[Channel]) -> Sequence[Channel]:
    """Of an array's many channels, only the few that begin far below zero are read whole."""
    if len(channels) <= _FEW_CHANNELS:
        return channels
    resting = [each for each in channels if np.median(each.values(0, 1000)) < _HIGHEST_REST_MV]
    return resting or channels


def _the_one_that_fires(recording: Recording, membranes: list[Channel]) -> Channel:
    """Choose among several membrane potentials. If none has spikes, the most negative is taken."""
    moving = [channel for channel in membranes if _span(channel) >= _TYPICAL_SPIKE_MV / 10]
    if len(moving) == 1:
        return moving[0]
    firing = [channel for channel in moving if _has_spikes(recording, channel)]
    if len(firing) > 1:
        raise InputError(
            f"{recording.name} has spikes on {_listed(recording, firing)}. "
            "Name the somatic one with --vm."
        )
    if firing:
        return firing[0]
    return min(membranes, key=lambda channel: _percentiles(channel, 50)[0])


def as_vm(channel: Channel, scale: float | None) -> Channel:
    """Put the channel in mV. Where nothing says how, size it like Vm and mark it uncalibrated."""
    if scale is not None:
        return _rescaled(channel, scale)
    if _could_be_vm(channel):
        return channel
    span = _span(channel) or 1.0
    return multiplied(channel, _TYPICAL_SPIKE_MV / span, UNCALIBRATED)


def calibrated(measures: dict[str, Measure], vm_unit: str) -> dict[str, Measure]:
    """Withhold the measures of Vm that mean nothing while its scale is unknown."""
    if vm_unit != UNCALIBRATED:
        return dict(measures)
    scaled = [
        name for name in measures if measures[name].unit.startswith(_UNITS_THAT_NEED_THE_SCALE)
    ]
    return without(measures, dict.fromkeys(scaled, "Vm is not calibrated; give --vm-scale"))


def electrodes(recording: Recording, vm_index: int, scale: float | None) -> list[int]:
    """The indices of the channels that `--lfp all` stands for: the other voltages."""
    units = [channel.unit for channel in recording.channels]
    wanted = "mV"
    if scale:  # the stated unit is then wrong, and the electrodes have the commonest one
        wanted = Counter(units).most_common(1)[0][0]
    return [index for index, unit in enumerate(units) if unit == wanted and index != vm_index]


def choose_lfp(
    recording: Recording, vm_index: int, choice: int | str | None, scale: float | None
) -> Channel:
    """The named channel, or else the only other one that could be extracellular; in mV."""
    others = beside_vm(recording, vm_index)
    if not others:
        only = recording.channels[0]
        raise InputError(
            f"{recording.name} has one channel ({only.name}, {only.stored_unit}). Identifying a "
            "site needs Vm and an LFP channel; for spike shape alone, use aisid spikes."
        )
    if choice is None:
        lfp = _the_only_lfp(recording, others, scale)
    else:
        lfp = named(recording, choice, "--lfp")
    if lfp not in others:
        raise InputError(
            f"{recording.name}: {lfp.name} cannot be both Vm and the LFP. Check --lfp."
        )
    if scale is None and lfp.unit != "mV":
        raise InputError(
            f"{recording.name} has {_listed(recording, [lfp])}, which is not a voltage. If it is "
            "the LFP, give its scale with --lfp-scale, in mV per unit of the file."
        )
    if len(others) > _FEW_CHANNELS and len(lfp) <= _MOST_IN_MEMORY:
        lfp = in_memory(lfp)
    return _as_lfp(recording, lfp, scale)


def _the_only_lfp(recording: Recording, others: list[Channel], scale: float | None) -> Channel:
    """The one of `others` that could be extracellular. With a `scale`, any of them could."""
    if len(others) > _FEW_CHANNELS:
        raise InputError(
            f"{recording.name} has {len(others)} channels besides Vm. Give --lfp all, a range "
            "such as --lfp 1-64, or one channel."
        )
    possible = others
    if scale is None:
        possible = [channel for channel in others if _could_be_lfp(channel)]
    if len(possible) > 1:
        raise InputError(
            f"{recording.name} has {len(possible)} channels that could be the LFP: "
            f"{_listed(recording, possible)}. Name it with --lfp."
        )
    if not possible:
        raise InputError(
            f"{recording.name} has no LFP channel: besides Vm it has "
            f"{_listed(recording, others)}, and an LFP is a small, noisy voltage. If one of them "
            "is the LFP, name it with --lfp; for spike shape alone, use aisid spikes."
        )
    return possible[0]


def _as_lfp(recording: Recording, lfp: Channel, scale: float | None) -> Channel:
    """Put the channel in mV. It is an error if it never changes."""
    if _span(lfp) == 0:
        raise ConstantChannelError(
            f"{recording.name} has a constant LFP ({lfp.name}): the amplifier is clipped or not "
            "connected. Zero its offset and record again."
        )
    if scale is None:
        return lfp
    return _rescaled(lfp, scale)


def any_lfp(
    recording: Recording, vm_index: int, choice: int | str | None, scale: float | None
) -> Channel | None:
    """Choose as `choose_lfp` does, but give None where none is asked for and none could be one."""
    is_asked_for = choice is not None or scale is not None
    if is_asked_for or any(map(_could_be_lfp, beside_vm(recording, vm_index))):
        return choose_lfp(recording, vm_index, choice, scale)
    return None


def beside_vm(recording: Recording, vm_index: int) -> list[Channel]:
    return [channel for index, channel in enumerate(recording.channels) if index != vm_index]


def _key(name: str) -> str:
    return "".join(name.split()).casefold()


def _listed(recording: Recording, channels: Iterable[Channel]) -> str:
    described = []
    for channel in channels:
        unit = channel.stored_unit or "no unit"
        described.append(f"{recording.channels.index(channel)} ({channel.name}, {unit})")
    return listed(described, _FEW_CHANNELS)


def _span(channel: Channel) -> float:
    """The range of the channel's values, from a glimpse of them."""
    span: float = np.ptp(samples_of(channel).glimpse)
    return span


def _percentiles(channel: Channel, *percents: float) -> Array:
    values = samples_of(channel).glimpse
    return values[np.round(np.array(percents) / 100 * (len(values) - 1)).astype(int)]


def _has_spikes(recording: Recording, channel: Channel) -> bool:
    return any(detect(channel, recording.sweep_edges, recording.rate_hz))


def _could_be_vm(channel: Channel) -> bool:
    if channel.unit != "mV":
        return False
    lowest, highest = _VM_LIMITS_MV
    low, middle, high = _percentiles(channel, 1, 50, 99)
    return bool(lowest < middle < highest and high - low < highest - lowest)


def _could_be_lfp(channel: Channel) -> bool:
    if channel.unit != "mV":
        return False
    low, middle, high = _percentiles(channel, 0.1, 50, 99.9)
    return bool(_span(channel) > 0 and high - low < _WIDEST_LFP_MV and middle > _LOWEST_LFP_MV)


def _no_vm(recording: Recording, voltages: dict[Channel, Likeness]) -> str:
    """The message for a recording in which no channel looks like a membrane potential."""
    channels = _listed(recording, recording.channels)
    override = "name it with --vm, and give its scale with --vm-scale, in mV per unit of the file."
    if any(channel.unit == "pA" for channel in recording.channels):
        return (
            f"{recording.name} looks like voltage clamp: it has no membrane potential among "
            f"{channels}. Record in current clamp. If a channel is Vm with the wrong unit, "
            f"{override}"
        )
    if voltages:
        widest = max(voltages, key=_span)
        return (
            f"{recording.name} has no membrane potential among {channels}: {widest.name} looks "
            f"like {voltages[widest]}. If one of the channels really is Vm, {override}"
        )
    return (
        f"{recording.name} has no membrane potential among {channels}. If one of the channels "
        f"really is Vm, {override}"
    )


def _rescaled(channel: Channel, mv_per_stored_unit: float) -> Channel:
    to_working = Channel.of("", np.ones(1), channel.stored_unit).values()[0]
    return multiplied(channel, mv_per_stored_unit / to_working, "mV")
