"""Which of a recording's currents went into this cell, and whether it did so when it says."""

from __future__ import annotations

from typing import NamedTuple

from aisid.analysis.spikes.edges import Edges, find_edges
from aisid.analysis.spikes.jump import Jump, measure_jump
from aisid.analysis.spikes.timing import Answer, find_answer
from aisid.data.checks.check import Check
from aisid.data.recording import Channel, Recording, samples_of

_MOST_CURRENTS = 16  # all that a patch-clamp digitiser has; more are an array's electrodes


class Injected(NamedTuple):
    """A current, its steps, and what Vm shows of them."""

    current: Channel
    edges: Edges
    answer: Answer | None = None  # None if Vm shows no step of it
    jump: Jump | None = None

    @property
    def timing(self) -> Check | None:
        if self.answer is None:
            return None
        lag_ms = self.answer.lag_ms
        side = "after" if lag_ms > 0 else "before"
        return Check.of("stimulus_timing", abs(lag_ms), side=side, current=self.current.name)

    @property
    def is_mistimed(self) -> bool:
        return self.timing is not None and not self.timing.passed


def find_injected(recording: Recording, vm_index: int, vm: Channel) -> Injected | None:
    """Of the recorded and the commanded currents, the one whose steps Vm answers most clearly.

    A current without steps, such as a ramp, is taken if no other current could be meant.
    """
    others = [channel for i, channel in enumerate(recording.channels) if i != vm_index]
    recorded = [channel for channel in others if channel.unit == "pA"]
    if len(recorded) > _MOST_CURRENTS:
        recorded = []
    every = []
    for current in (*recorded, *recording.commands):
        edges = find_edges(recording, current)
        every.append(Injected(current, edges, find_answer(recording, vm, edges)))

    clarities_sd = [each.answer.clarity_sd if each.answer else 0.0 for each in every]
    if not any(clarities_sd):
        return _without_steps(every, recording)
    # A monitor and its command are about equally clear. The monitor comes first, as the evidence.
    answered = [
        _with_jump(each, vm, recording.rate_hz)
        for each, clarity_sd in zip(every, clarities_sd, strict=True)
        if clarity_sd > max(clarities_sd) / 2
    ]
    return next((each for each in answered if each.jump), answered[0])


def _without_steps(every: list[Injected], recording: Recording) -> Injected | None:
    smooth = [each for each in every if not each.edges.at.size]
    commanded = [each for each in smooth if each.current in recording.commands]
    commanded = [each for each in commanded if samples_of(each.current).glimpse.any()]
    possible = commanded or [each for each in smooth if each.current not in recording.commands]
    return possible[0] if len(possible) == 1 else None


def _with_jump(injected: Injected, vm: Channel, rate_hz: float) -> Injected:
    if injected.is_mistimed:
        return injected
    return injected._replace(jump=measure_jump(vm, injected.current, injected.edges, rate_hz))
