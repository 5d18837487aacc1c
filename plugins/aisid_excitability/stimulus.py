"""What current was injected: by the flags, the recorded current, or the file's protocol.

The recorded current is the evidence, and Vm must answer whichever is taken.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import aisid
from aisid_excitability.waveforms import Array, NoStepError, Ramp, Steps, recognise

FROM_FLAGS = "flags"  # the origin of steps that the user describes

_AGREE_SHARE = 0.05  # an amplifier's current monitor is right to a few per cent
_AGREE_PA = 5.0  # it has an offset of a few pA
_AGREE_MS = 2.0  # it lags by less than this
_LEAST_ANSWER_MV = 0.5  # Vm wanders by about this much on its own
_EVOKED_SHARE = 0.9  # if more of the spikes than this fall within the stimulus, it evokes them


class _Recognised(NamedTuple):
    """The steps and ramps among some currents."""

    stimuli: list[Steps | Ramp]
    oddity: str | None  # what is wrong with any current that changes in another way


def from_flags(
    recording: aisid.Recording, *, start_ms: float, stop_ms: float, first_pa: float, step_pa: float
) -> Steps:
    start = round(start_ms * recording.rate_hz / 1e3)
    stop = round(stop_ms * recording.rate_hz / 1e3)
    lengths = whole_sweep_lengths(recording)
    if not 0 < start < stop <= lengths.max():
        raise aisid.InputError(
            f"{recording.name} has sweeps of {1000.0 * lengths.max() / recording.rate_hz:g} ms, "
            f"which do not hold a baseline and a step from {start_ms:g} to {stop_ms:g} ms. Check "
            "--start-ms and --stop-ms."
        )
    current_pa = np.where(lengths >= stop, first_pa + step_pa * np.arange(len(lengths)), np.nan)
    return Steps(start=start, stop=stop, current_pa=current_pa, origin=FROM_FLAGS, rest=start)


def commanding(recording: aisid.Recording, steps: Steps) -> aisid.Recording:
    """The recording with these steps for its protocol, so that the bridge is measured at them."""
    current_pa = np.zeros(recording.sweep_edges[-1], np.float32)
    for first, step_pa in zip(recording.sweep_edges[:-1], steps.current_pa, strict=True):
        if np.isfinite(step_pa):
            current_pa[first + steps.start : first + steps.stop] = step_pa
    return replace(recording, commands=(aisid.Channel.of(steps.origin, current_pa, "pA"),))


def doubts_about(recording: aisid.Recording, spikes: aisid.Spikes, steps: Steps) -> list[str]:
    """Hold the steps that flags gave against Vm and the recorded current."""
    _require_answer(recording, spikes, steps)
    in_channels = _recognised(recording, _channels(recording, spikes))
    recorded = _best(recording, spikes, in_channels.stimuli)
    if isinstance(recorded, Steps) and not _agree(steps, recorded, recording.rate_hz):
        return [
            "The steps that were given differ from the recorded current. Check --start-ms, "
            "--stop-ms, --first-pa and --step-pa, or leave them out."
        ]
    return []


def find_stimulus(
    recording: aisid.Recording, spikes: aisid.Spikes
) -> tuple[Steps | Ramp, list[str]]:
    """The steps or the ramp of a recording, and any warnings about them."""
    channels = _channels(recording, spikes)
    commands = {command.name: _sweeps(recording, spikes, command) for command in recording.commands}
    in_channels = _recognised(recording, channels)
    in_protocol = _recognised(recording, commands)
    if recorded := _best(recording, spikes, in_channels.stimuli):
        return _reconciled(recorded, in_protocol.stimuli, recording.rate_hz)
    if in_channels.oddity:  # The recorded current is the evidence, whatever the protocol says.
        raise _no_steps_error(recording, in_channels.oddity)

    if planned := _best(recording, spikes, in_protocol.stimuli):
        if not channels:
            return planned, []
        names = ", ".join(channels)
        return planned, [
            f"The stimulus is taken from the protocol, because {names} does not show it. Check "
            "that the amplifier passed the current."
        ]
    if unanswered := in_channels.stimuli or in_protocol.stimuli:
        _require_answer(recording, spikes, unanswered[0])
    raise _no_steps_error(recording, in_protocol.oddity or _why_no_current(recording))


def _reconciled(
    recorded: Steps | Ramp, planned: list[Steps | Ramp], rate_hz: float
) -> tuple[Steps | Ramp, list[str]]:
    """Take the protocol's stimulus, which has no noise, if the recorded current bears it out."""
    for stimulus in planned:
        if _agree(stimulus, recorded, rate_hz):
            return stimulus, []
    if not planned:
        return recorded, []
    warning = (
        f"The protocol does not match the recorded current ({recorded.origin}), so the "
        "recorded current is used. Check that channel's scale, and the protocol's."
    )
    return recorded, [warning]


def _why_no_current(recording: aisid.Recording) -> str:
    if recording.commands_missing:
        return recording.commands_missing
    without_unit = [channel.name for channel in recording.channels if not channel.unit]
    if without_unit:
        return f"no channel is in pA or nA, and {', '.join(without_unit)} has no unit"
    return "neither its protocol nor a channel shows a change of current"


def _no_steps_error(recording: aisid.Recording, why: str) -> aisid.InputError:
    advice = "If it has steps, give them with --start-ms, --stop-ms, --first-pa and --step-pa."
    if len(recording.series) > 1 and "series" not in recording.source.part:
        advice = f"Choose one with --series: {', '.join(recording.series)}."
    return aisid.InputError(f"{recording.name} has no current steps to measure: {why}. {advice}")


def span_ms(recording: aisid.Recording, stimulus: Steps | Ramp) -> tuple[float, float]:
    """When the stimulus starts and stops, from the start of a sweep."""
    return 1e3 * stimulus.start / recording.rate_hz, 1e3 * stimulus.stop / recording.rate_hz


def whole_sweep_lengths(recording: aisid.Recording) -> Array:
    """The number of samples in each sweep, or zero if the selection does not hold all of it."""
    return np.where(_selected_whole(recording), np.diff(recording.sweep_edges), 0)


def _selected_whole(recording: aisid.Recording) -> Array:
    """Mark the sweeps that the selection holds from start to end; a step needs its whole sweep."""
    whole = (np.array(recording.selected) == recording.sweeps).all(axis=1)
    if not whole.any():
        raise aisid.InputError(
            f"{recording.name} has no whole sweep in {recording.selection}. Choose with --sweeps."
        )
    return whole


def _channels(recording: aisid.Recording, spikes: aisid.Spikes) -> dict[str, list[Array]]:
    currents = [channel for channel in recording.channels if channel.unit == "pA"]
    return {f"channel {current.name}": _sweeps(recording, spikes, current) for current in currents}


def _sweeps(
    recording: aisid.Recording, spikes: aisid.Spikes, current: aisid.Channel
) -> list[Array]:
    """The current in each sweep. It is empty where the sweep is not selected or not recorded.

    A current whose times disagree with Vm is moved to where Vm answers it.
    """
    lag = 0
    if spikes.settings.get("mistimed_current") == current.name:
        lag = round(spikes.settings["mistimed_ms"] * recording.rate_hz / 1e3)
    sweeps = []
    for (start, stop), is_whole in zip(recording.sweeps, _selected_whole(recording), strict=True):
        is_known = is_whole and current.covers(start, stop)
        end = stop if is_known else start
        current_pa = current.values(start, end)
        if lag:
            shifted = (np.arange(len(current_pa)) - lag).clip(0, len(current_pa) - 1)
            current_pa = current_pa[shifted]
        sweeps.append(current_pa)
    return sweeps


def _recognised(recording: aisid.Recording, currents: dict[str, list[Array]]) -> _Recognised:
    stimuli = []
    oddity = None
    for origin, sweeps in currents.items():
        try:
            if stimulus := recognise(sweeps, recording.rate_hz, origin):
                stimuli.append(stimulus)
        except NoStepError as error:
            oddity = f"the current in its {origin} {error}"
    return _Recognised(stimuli=stimuli, oddity=oddity)


def _agree(one: Steps | Ramp, other: Steps | Ramp, rate_hz: float) -> bool:
    if isinstance(one, Ramp) and isinstance(other, Ramp):
        ratio_of_slopes = np.nanmax(one.pa_per_sample) / np.nanmax(other.pa_per_sample)
        return bool(abs(ratio_of_slopes - 1) <= _AGREE_SHARE)
    if isinstance(one, Ramp) or isinstance(other, Ramp):
        return False
    apart_ms = 1e3 * max(abs(one.start - other.start), abs(one.stop - other.stop)) / rate_hz
    allowed_pa = _AGREE_PA + _AGREE_SHARE * np.abs(other.current_pa)
    differs = np.abs(one.current_pa - other.current_pa) > allowed_pa
    return apart_ms <= _AGREE_MS and not differs.any()


def _best(
    recording: aisid.Recording, spikes: aisid.Spikes, stimuli: list[Steps | Ramp]
) -> Steps | Ramp | None:
    """Of the stimuli that Vm answers, the one that it answers most, as in a pair of cells."""
    answers_mv = [_answer_mv(recording, spikes, stimulus) for stimulus in stimuli]
    if max(answers_mv, default=0) >= _LEAST_ANSWER_MV:
        return stimuli[int(np.argmax(answers_mv))]
    return None


def _require_answer(
    recording: aisid.Recording, spikes: aisid.Spikes, stimulus: Steps | Ramp
) -> None:
    if _answer_mv(recording, spikes, stimulus) < _LEAST_ANSWER_MV:
        start_ms, stop_ms = span_ms(recording, stimulus)
        raise aisid.InputError(
            f"{recording.name}: {spikes.vm.name} does not respond to the current from {start_ms:g} "
            f"to {stop_ms:g} ms (according to its {stimulus.origin}). Check that the amplifier "
            "took the command, that the bridge is not over-balanced, and that --vm names this "
            "cell."
        )


def _answer_mv(recording: aisid.Recording, spikes: aisid.Spikes, stimulus: Steps | Ramp) -> float:
    """How far Vm moves with the current, less its own noise. Stronger steps weigh more.

    Spikes that depolarising current evokes are an answer too, whatever Vm does between them.
    """
    if isinstance(stimulus, Ramp):  # All the sweeps that have the ramp weigh the same.
        strength = np.where(np.isfinite(stimulus.first_pa), 1.0, np.nan)
    else:
        strength = stimulus.current_pa
    used = np.flatnonzero(np.nan_to_num(strength))
    if not used.size:
        return 0.0

    def mean_vm(start: int, stop: int) -> Array:
        firsts = recording.sweep_edges[used]
        return np.array([spikes.vm.values(first + start, first + stop).mean() for first in firsts])

    rest_mv = mean_vm(0, stimulus.rest)
    late_mv = mean_vm((stimulus.start + stimulus.stop) // 2, stimulus.stop)
    moves_mv = np.sign(strength[used]) * (late_mv - rest_mv)
    answer_mv = float(np.average(moves_mv, weights=np.abs(strength[used])))
    noise_mv = moves_mv.std() / np.sqrt(len(moves_mv))

    spike_samples = spikes.time_s[strength[spikes.sweep] > 0] * recording.rate_hz
    floor_mv = _LEAST_ANSWER_MV if _are_evoked(spike_samples, stimulus) else 0.0
    return max(answer_mv - noise_mv, floor_mv)


def _are_evoked(spike_samples: Array, stimulus: Steps | Ramp) -> bool:
    """Whether there are several spikes, and nearly all of them fall within the stimulus."""
    within = (spike_samples >= stimulus.start) & (spike_samples < stimulus.stop)
    return len(within) > 2 and bool(within.mean() > _EVOKED_SHARE)
