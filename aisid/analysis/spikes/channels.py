"""Tell which channel is Vm and which the LFP, or ask."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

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
_TYPICAL_SPIKE_MV = 100.0
_FEW_CHANNELS = 16  # all that a patch-clamp digitiser has
_HIGHEST_REST_MV = -20.0
_MOST_IN_MEMORY = 1 << 23  # samples of one electrode: 64 MB once they are resampled


class ConstantChannelError(InputError):
    """The channel never changes, so nothing was connected to it."""


def named(recording: Recording, choice: int | str, flag: str) -> Channel:
    """A channel by its index or its name; case and spaces do not count."""
    channels = recording.channels
    if str(choice).isdecimal() and int(choice) < len(channels):
        return channels[int(choice)]
    matches = [c for c in channels if _key(c.name) == _key(str(choice))]
    if len(matches) == 1:
        return matches[0]
    problem = f"{len(matches)} channels named" if matches else "no channel"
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
    among = recording.channels
    if len(among) > _FEW_CHANNELS:  # on an array, only the few that lie far below zero are read
        among = tuple(c for c in among if np.median(c.values(0, 1000)) < _HIGHEST_REST_MV) or among
    voltages = {c: likeness_of(c, recording.rate_hz) for c in among if _could_be_vm(c)}
    possible = [c for c, likeness in voltages.items() if likeness is Likeness.MEMBRANE]
    if not possible:
        raise InputError(_no_vm(recording, voltages))
    if len(possible) > 1:
        wide = [c for c in possible if np.ptp(samples_of(c).glimpse) >= _TYPICAL_SPIKE_MV / 10]
        spiking = wide if len(wide) == 1 else [c for c in wide if _spikes(recording, c)]
        if len(spiking) > 1:
            raise InputError(
                f"{recording.name} has spikes on {_listed(recording, spiking)}. "
                "Name the somatic one with --vm."
            )
        possible = spiking or [min(possible, key=lambda c: _percentiles(c, 50)[0])]
    return recording.channels.index(possible[0])


def as_vm(channel: Channel, scale: float | None) -> Channel:
    """Put the channel in mV. Where nothing says how, size it like Vm and mark it uncalibrated."""
    if scale is not None:
        return _rescaled(channel, scale)
    if _could_be_vm(channel):
        return channel
    span = np.ptp(samples_of(channel).glimpse) or 1.0
    return multiplied(channel, _TYPICAL_SPIKE_MV / span, UNCALIBRATED)


def calibrated(measures: dict[str, Measure], vm_unit: str) -> dict[str, Measure]:
    """Withhold the measures of Vm that mean nothing while its scale is unknown."""
    return {
        name: Measure(None, measure.unit, missing="Vm is not calibrated; give --vm-scale")
        if vm_unit == UNCALIBRATED and measure.unit.startswith(("mV", "V", "µV/"))
        else measure
        for name, measure in measures.items()
    }


def electrodes(recording: Recording, vm_index: int, scale: float | None) -> list[int]:
    """The indices of the channels that `--lfp all` stands for: the other voltages."""
    unit = Counter(c.unit for c in recording.channels).most_common(1)[0][0] if scale else "mV"
    return [i for i, c in enumerate(recording.channels) if c.unit == unit and i != vm_index]


def choose_lfp(
    recording: Recording, vm_index: int, choice: int | str | None, scale: float | None
) -> Channel:
    """The named channel, or else the only other one that could be extracellular; in mV."""
    others = [c for i, c in enumerate(recording.channels) if i != vm_index]
    if not others:
        only = recording.channels[0]
        raise InputError(
            f"{recording.name} has one channel ({only.name}, {only.stored_unit}). Identifying a "
            "site needs Vm and an LFP channel; for spike shape alone, use aisid spikes."
        )
    if choice is not None:
        possible = [named(recording, choice, "--lfp")]
    elif len(others) > _FEW_CHANNELS:
        raise InputError(
            f"{recording.name} has {len(others)} channels beside Vm. Give --lfp all, a range such "
            "as --lfp 1-64, or one channel."
        )
    else:
        possible = [c for c in others if scale is not None or _could_be_lfp(c)]
    if len(possible) > 1:
        raise InputError(
            f"{recording.name} has {len(possible)} channels that could be the LFP: "
            f"{_listed(recording, possible)}. Name it with --lfp."
        )
    if not possible:
        raise InputError(
            f"{recording.name} has no LFP channel: beside Vm it has {_listed(recording, others)}, "
            "and an LFP is a small, noisy voltage. If one of them is the LFP, name it with --lfp; "
            "for spike shape alone, use aisid spikes."
        )
    (lfp,) = possible
    if lfp not in others:
        raise InputError(
            f"{recording.name}: {lfp.name} cannot be both Vm and the LFP. Check --lfp."
        )
    if scale is None and lfp.unit != "mV":
        raise InputError(
            f"{recording.name} has {_listed(recording, [lfp])}, which is not a voltage. If it is "
            "the LFP, give the mV that one of its units stands for with --lfp-scale."
        )
    lfp = in_memory(lfp) if len(others) > _FEW_CHANNELS and len(lfp) <= _MOST_IN_MEMORY else lfp
    if np.ptp(samples_of(lfp).glimpse) == 0:
        raise ConstantChannelError(
            f"{recording.name} has a constant LFP ({lfp.name}): the amplifier is clipped or not "
            "connected. Zero its offset and record again."
        )
    return lfp if scale is None else _rescaled(lfp, scale)


def any_lfp(
    recording: Recording, vm_index: int, choice: int | str | None, scale: float | None
) -> Channel | None:
    """Choose as `choose_lfp` does, but give None where none is asked for and none could be one."""
    others = [c for i, c in enumerate(recording.channels) if i != vm_index]
    if choice is None and scale is None and not any(map(_could_be_lfp, others)):
        return None
    return choose_lfp(recording, vm_index, choice, scale)


def _key(name: str) -> str:
    return "".join(name.split()).casefold()


def _listed(recording: Recording, channels: Iterable[Channel]) -> str:
    index = recording.channels.index
    described = [f"{index(c)} ({c.name}, {c.stored_unit or 'no unit'})" for c in channels]
    return listed(described, _FEW_CHANNELS)


def _percentiles(channel: Channel, *percents: float) -> Array:
    values = samples_of(channel).glimpse
    return values[np.round(np.array(percents) / 100 * (len(values) - 1)).astype(int)]


def _spikes(recording: Recording, channel: Channel) -> bool:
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
    # A second patch pipette rests below −40 mV; a pipette in the bath is zeroed.
    return bool(
        np.ptp(samples_of(channel).glimpse) > 0 and high - low < _WIDEST_LFP_MV and middle > -40
    )


def _no_vm(recording: Recording, voltages: dict[Channel, Likeness]) -> str:
    channels = _listed(recording, recording.channels)
    override = (
        "name it with --vm, and give the mV that one of its units stands for with --vm-scale."
    )
    if any(c.unit == "pA" for c in recording.channels):
        return (
            f"{recording.name} looks like voltage clamp: it has no membrane potential among "
            f"{channels}. Record in current clamp. If a channel is Vm with the wrong unit, "
            f"{override}"
        )
    if voltages:
        widest = max(voltages, key=lambda channel: np.ptp(samples_of(channel).glimpse))
        return (
            f"{recording.name} has no membrane potential among {channels}: {widest.name} looks "
            f"like {voltages[widest]}. If one is Vm all the same, {override}"
        )
    return f"{recording.name} has no membrane potential among {channels}. If one is, {override}"


def _rescaled(channel: Channel, mv_per_stored_unit: float) -> Channel:
    to_working = Channel.of("", np.ones(1), channel.stored_unit).values()[0]
    return multiplied(channel, mv_per_stored_unit / to_working, "mV")
