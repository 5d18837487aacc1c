"""Check the bridge balance, and take what it leaves across the electrode out of Vm."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aisid.analysis.spikes.injected import Injected
from aisid.analysis.spikes.jump import Jump
from aisid.data.checks.check import Check
from aisid.data.recording import Channel, without_artefact
from aisid.data.result import Array
from aisid.options import Bridge

# Through a slower filter the jump takes as long as the fastest charging of a membrane.
_SLOWEST_FILTER_HZ = 2000.0
_CURRENT_POINTS = 10_000  # enough for its percentiles


class Balanced(NamedTuple):
    """Vm after any correction for the bridge, and the checks of the bridge."""

    vm: Channel
    corrected_mohm: float | None  # None if Vm is as it was recorded
    checks: list[Check]


def balance(vm: Channel, injected: Injected | None, asked: Bridge) -> Balanced:
    """Measure the bridge's error where the current allows it, and correct Vm as `asked`."""
    if not isinstance(asked, str):
        return _by_hand(vm, injected, asked)
    if injected is None or injected.jump is None:
        return Balanced(vm, None, [])
    jump = injected.jump
    strongest_na = _strongest_na(injected)
    if reason := _why_not(vm, jump, asked):
        outcome = f"Vm is not corrected, since {reason}."
        return Balanced(vm, None, _checks(jump, strongest_na, outcome))

    checks = _checks(jump, strongest_na, "Vm has been corrected for that.")
    if asked == "auto" and all(check.passed for check in checks):
        return Balanced(vm, None, checks)
    checks.append(Check.of("bridge_doubt", jump.doubt_mohm * strongest_na, mohm=jump.doubt_mohm))
    return Balanced(without_artefact(vm, _Drop(injected, jump.mohm)), jump.mohm, checks)


def _why_not(vm: Channel, jump: Jump, asked: Bridge) -> str:
    """Say why a measured jump is not to be corrected, or return "" if it may be."""
    if asked == "off":
        return "--bridge-mohm is off"
    if vm.lowpass_hz and vm.lowpass_hz < _SLOWEST_FILTER_HZ:
        return (
            f"its filter of {vm.lowpass_hz:g} Hz blurs the jump, which then looks like the "
            "charging of the membrane"
        )
    if jump.lacks_membrane:
        return (
            "Vm shows no charging of a membrane after the jump, as when the pipette is in the bath"
        )
    return ""


def _by_hand(vm: Channel, injected: Injected | None, mohm: float) -> Balanced:
    """Correct Vm by the resistance that the user gave, and check what is left of the jump."""
    if injected is None or injected.is_mistimed:
        return Balanced(vm, None, [Check.of("bridge_current", abs(mohm))])
    checks = [Check.of("bridge_current", 0.0)]
    if injected.jump:
        remainder = injected.jump._replace(mohm=injected.jump.mohm - mohm)
        outcome = f"That is what remains after Vm was corrected by the {mohm:g} MΩ that were given."
        checks += _checks(remainder, _strongest_na(injected), outcome)
    if not mohm:
        return Balanced(vm, None, checks)
    return Balanced(without_artefact(vm, _Drop(injected, mohm)), mohm, checks)


def _checks(jump: Jump, strongest_na: float, outcome: str) -> list[Check]:
    """Check the error in MΩ and, if that is small, the drop that a strong current makes of it."""
    size_mohm = abs(jump.mohm)
    fault = "under-balanced" if jump.mohm > 0 else "over-balanced"
    details = {
        "fault": fault,
        "mohm": size_mohm,
        "mv": size_mohm * strongest_na,
        "pa": 1e3 * strongest_na,
        "outcome": outcome,
    }
    clear_mohm = 0.0
    if jump.is_clear:
        clear_mohm = size_mohm
    resistance = Check.of("bridge_balance", clear_mohm, **details)
    if not resistance.passed:
        return [resistance]
    sure_mohm = max(0.0, size_mohm - jump.doubt_mohm)
    return [resistance, Check.of("bridge_drop", sure_mohm * strongest_na, **details)]


def _strongest_na(injected: Injected) -> float:
    """The strongest step, or the strongest current that lasts, such as a ramp's."""
    current = injected.current
    some_pa = current.values(step=max(1, len(current) // _CURRENT_POINTS))
    lasting_pa = np.percentile(np.abs(some_pa), 99)
    return float(np.abs(injected.edges.step_pa).max(initial=lasting_pa)) / 1e3


@dataclass(frozen=True)
class _Drop:
    """The voltage across the electrode: R × I, and after each step the way that it settles."""

    injected: Injected
    mohm: float

    def __call__(self, start: int, stop: int, step: int) -> Array:
        drop_mv = self.mohm * self.injected.current.values(start, stop, step) / 1e3
        jump = self.injected.jump
        edges = self.injected.edges
        if jump is None:
            return drop_mv
        offsets = jump.settling_from + np.arange(len(jump.settling_mohm))
        near = slice(*edges.at.searchsorted([start - offsets[-1], stop - offsets[0]]))
        positions = edges.at[near, None] + offsets - start
        settling_mv = edges.step_pa[near, None] / 1e3 * jump.settling_mohm
        wanted = (positions >= 0) & (positions < stop - start) & (positions % step == 0)
        np.add.at(drop_mv, positions[wanted] // step, settling_mv[wanted])
        return drop_mv
