"""What current was injected: by the flags, the recorded current, or the file's protocol.

The recorded current is the evidence, and Vm must answer whichever is taken.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import aisid
from aisid_excitability.waveforms import Array, NoStepError, Ramp, Steps, recognise

_FLAGS = "If it has steps, give them with --start-ms, --stop-ms, --first-pa and --step-pa."
# An amplifier's current monitor is right to a few per cent and pA, and lags by under 2 ms.
_AGREE_SHARE, _AGREE_PA, _AGREE_MS = 0.05, 5.0, 2.0
_LEAST_ANSWER_MV = 0.5  # Vm wanders by about this much on its own


def from_flags(
    recording: aisid.Recording, start_ms: float, stop_ms: float, first_pa: float, step_pa: float
) -> Steps:
    start, stop = (round(ms * recording.rate_hz / 1e3) for ms in (start_ms, stop_ms))
    lengths = np.diff(recording.sweep_edges) * selected_whole(recording)
    if not 0 < start < stop <= lengths.max():
        raise aisid.InputError(
            f"{recording.name} has sweeps of {1e3 * lengths.max() / recording.rate_hz:g} ms, which "
            f"do not hold a baseline and a step from {start_ms:g} to {stop_ms:g} ms."
        )
    current_pa = np.where(lengths >= stop, first_pa + step_pa * np.arange(len(lengths)), np.nan)
    return Steps(start, stop, current_pa, "flags", start)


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
    recorded = _best(recording, spikes, _recognised(recording, _channels(recording, spikes))[0])
    if isinstance(recorded, Steps) and not _agree(steps, recorded, recording.rate_hz):
        return ["The steps that were given differ from the recorded current."]
    return []


def find_stimulus(
    recording: aisid.Recording, spikes: aisid.Spikes
) -> tuple[Steps | Ramp, list[str]]:
    """The steps or the ramp of a recording, and any warnings about them."""
    channels = _channels(recording, spikes)
    drawn = {command.name: _sweeps(recording, spikes, command) for command in recording.commands}
    in_channels, odd_channel = _recognised(recording, channels)
    in_protocol, odd_protocol = _recognised(recording, drawn)
    recorded, planned = (_best(recording, spikes, own) for own in (in_channels, in_protocol))
    if recorded:
        if agreeing := [own for own in in_protocol if _agree(own, recorded, recording.rate_hz)]:
            return agreeing[0], []
        warning = (
            f"The protocol does not match the recorded current ({recorded.origin}), so the "
            "recorded current is used. Check that channel's scale, and the protocol's."
        )
        return recorded, [warning] * bool(in_protocol)
    if planned and not odd_channel:
        warning = (
            f"The stimulus is taken from the protocol: {', '.join(channels)} does not show it."
        )
        return planned, [warning] * bool(channels)
    if not odd_channel and (unanswered := in_channels or in_protocol):
        _require_answer(recording, spikes, unanswered[0])
    bare = [channel.name for channel in recording.channels if not channel.unit]
    why = odd_channel or odd_protocol or recording.commands_missing
    why = why or f"no channel is in pA or nA, and {', '.join(bare)} has no unit" * bool(bare)
    why = why or "neither its protocol nor a channel shows a change of current"
    several = len(recording.series) > 1 and "series" not in recording.source.part
    advice = f"Choose one with --series: {', '.join(recording.series)}." if several else _FLAGS
    raise aisid.InputError(f"{recording.name} has no current steps to measure: {why}. {advice}")


def selected_whole(recording: aisid.Recording) -> Array:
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
    for (start, stop), whole in zip(recording.sweeps, selected_whole(recording), strict=True):
        known = whole and current.covers(start, stop)
        pa = current.values(start, stop if known else start)
        sweeps.append(pa[(np.arange(len(pa)) - lag).clip(0, len(pa) - 1)] if lag else pa)
    return sweeps


def _recognised(
    recording: aisid.Recording, currents: dict[str, list[Array]]
) -> tuple[list[Steps | Ramp], str]:
    """The steps and ramps among these currents, and what is wrong with any other."""
    found, odd = [], ""
    for origin, sweeps in currents.items():
        try:
            if stimulus := recognise(sweeps, recording.rate_hz, origin):
                found.append(stimulus)
        except NoStepError as error:
            odd = f"the current in its {origin} {error}"
    return found, odd


def _agree(one: Steps | Ramp, other: Steps | Ramp, rate_hz: float) -> bool:
    if isinstance(one, Ramp) and isinstance(other, Ramp):
        steepest = (np.nanmax(ramp.pa_per_sample) for ramp in (one, other))
        return bool(abs(next(steepest) / next(steepest) - 1) <= _AGREE_SHARE)
    if isinstance(one, Ramp) or isinstance(other, Ramp):
        return False
    apart_ms = 1e3 * max(abs(one.start - other.start), abs(one.stop - other.stop)) / rate_hz
    allowed = _AGREE_PA + _AGREE_SHARE * np.abs(other.current_pa)
    return apart_ms <= _AGREE_MS and not (np.abs(one.current_pa - other.current_pa) > allowed).any()


def _best(
    recording: aisid.Recording, spikes: aisid.Spikes, found: list[Steps | Ramp]
) -> Steps | Ramp | None:
    """Of the stimuli that Vm answers, the one that it answers most, as in a pair of cells."""
    answers = [_answer_mv(recording, spikes, stimulus) for stimulus in found]
    return found[int(np.argmax(answers))] if max(answers, default=0) >= _LEAST_ANSWER_MV else None


def _require_answer(
    recording: aisid.Recording, spikes: aisid.Spikes, stimulus: Steps | Ramp
) -> None:
    if _answer_mv(recording, spikes, stimulus) < _LEAST_ANSWER_MV:
        start_ms, stop_ms = (1e3 * at / recording.rate_hz for at in stimulus[:2])
        raise aisid.InputError(
            f"{recording.name}: {spikes.vm.name} does not answer the current from {start_ms:g} to "
            f"{stop_ms:g} ms (by its {stimulus.origin}). Check that the amplifier took the "
            "command, that the bridge is not over-balanced, and that --vm names this cell."
        )


def _answer_mv(recording: aisid.Recording, spikes: aisid.Spikes, stimulus: Steps | Ramp) -> float:
    """How far Vm moves with the current, less its own noise. Stronger steps weigh more.

    Spikes that depolarising current evokes are an answer too, whatever Vm does between them.
    """
    start, stop = stimulus.start, stimulus.stop
    current = stimulus.first_pa * 0 + 1 if isinstance(stimulus, Ramp) else stimulus.current_pa
    used = np.flatnonzero(np.nan_to_num(current))
    if not used.size:
        return 0.0
    firsts = recording.sweep_edges[used]
    before, during = (
        np.array([spikes.vm.values(first + a, first + b).mean() for first in firsts])
        for a, b in ((0, stimulus.rest), ((start + stop) // 2, stop))
    )
    moves = np.sign(current[used]) * (during - before)
    answer = float(np.average(moves, weights=np.abs(current[used])))
    doubt = moves.std() / np.sqrt(len(moves))
    at = spikes.time_s[current[spikes.sweep] > 0] * recording.rate_hz
    evoked = np.mean((at >= start) & (at < stop)) > 0.9 if len(at) > 2 else False
    return max(answer - doubt, _LEAST_ANSWER_MV * evoked)
