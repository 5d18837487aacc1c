"""Which of a recording's currents went into this cell, and whether it did so when it says."""

from __future__ import annotations

from typing import NamedTuple

from aisid.analysis.spikes.channels import beside_vm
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
    def clarity_sd(self) -> float:
        """How clearly Vm answers the steps, or 0 if it does not."""
        if self.answer is None:
            return 0.0
        return self.answer.clarity_sd

    @property
    def timing(self) -> Check | None:
        """The check that Vm answers the steps on time, if it answers them at all."""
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
    candidates = []
    for current in _currents(recording, vm_index):
        edges = find_edges(recording, current)
        candidates.append(Injected(current, edges, find_answer(recording, vm, edges)))

    clearest_sd = max((candidate.clarity_sd for candidate in candidates), default=0.0)
    if not clearest_sd:
        return _without_steps(candidates, recording)
    # A monitor and its command are about equally clear. The monitor comes first, as the evidence.
    answered = [
        _with_jump(candidate, vm, recording.rate_hz)
        for candidate in candidates
        if candidate.clarity_sd > clearest_sd / 2
    ]
    return next((candidate for candidate in answered if candidate.jump), answered[0])


def _currents(recording: Recording, vm_index: int) -> list[Channel]:
    """The currents that may have been injected: first the recorded ones, then the commands."""
    recorded = [channel for channel in beside_vm(recording, vm_index) if channel.unit == "pA"]
    if len(recorded) > _MOST_CURRENTS:
        return list(recording.commands)
    return [*recorded, *recording.commands]


def _without_steps(candidates: list[Injected], recording: Recording) -> Injected | None:
    """The only stepless command that is not all zeros, or else the only stepless monitor."""
    commands, monitors = [], []
    for candidate in candidates:
        if candidate.edges.at.size:
            continue
        if candidate.current not in recording.commands:
            monitors.append(candidate)
        elif samples_of(candidate.current).glimpse.any():
            commands.append(candidate)
    possible = commands or monitors
    if len(possible) == 1:
        return possible[0]
    return None


def _with_jump(injected: Injected, vm: Channel, rate_hz: float) -> Injected:
    if injected.is_mistimed:
        return injected
    return injected._replace(jump=measure_jump(vm, injected.current, injected.edges, rate_hz))
