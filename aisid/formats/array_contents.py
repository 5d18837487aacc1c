"""What numbers without a unit are, to judge by their values and their name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from aisid.data.result import Array
from aisid.data.word import Word
from aisid.formats.signals import rests_like_a_cell

_FIRST_SAMPLES = 1000  # enough to judge the steps between them by
_VM_OVER_NOISE = 50  # Vm's level is more than this many times its usual step between two samples
_MOST_CHANGES = 0.05  # of a command's samples: its pulses are tens of samples apart, or more
_MOST_LEVELS = 32  # in one sweep of a command; even a Vm without noise passes through more
_FEWEST_STEPS = 3  # different ones in a family: a trigger has two, on and off
_NAME_OF_CURRENT = re.compile(
    r"(i|(inj(ected)?_?)?current)_?(m|mon(itor)?|inj(ect(ed|ion))?|cmd|command|stim|app|steps?)?",
    re.IGNORECASE,
)
# The largest current of a protocol lies within these. Smaller numbers than those in pA could be
# nA, or the volts of an output, so they get no unit.
_CURRENT_RANGES = {"pA": (20.0, 1e4), "A": (1e-12, 1e-8)}


class Content(Word):
    """What a row of numbers holds. Vm goes by its unit."""

    TIME = "time"
    VM_IN_MV = "mV"
    VM_IN_V = "V"
    COMMAND = "command"
    OTHER = "other"


VM = (Content.VM_IN_MV, Content.VM_IN_V)


def content_of(row: Array) -> Content:
    steps = np.diff(row[:_FIRST_SAMPLES].astype(float))
    mostly_rises = np.mean(steps > 0) > 0.9
    if mostly_rises and np.percentile(steps, 90) < 3 * np.percentile(steps, 10):
        return Content.TIME
    if _is_command(row):
        return Content.COMMAND
    # An LFP with an offset may lie where Vm does, but Vm's noise is far smaller than its level.
    is_quiet = np.nanmedian(np.abs(steps)) < np.abs(np.nanmedian(row)) / _VM_OVER_NOISE
    if is_quiet and row.dtype.kind == "f":
        if rests_like_a_cell(row):
            return Content.VM_IN_MV
        if rests_like_a_cell(row * 1e3):
            return Content.VM_IN_V
    return Content.OTHER


def _is_command(row: Array) -> bool:
    """Whether the row only jumps between a few levels, without any noise."""
    changes = row[1:] != row[:-1]
    return changes.mean() < _MOST_CHANGES and len(np.unique(row[1:][changes])) <= _MOST_LEVELS


def unit_of_vm(sweeps: Sequence[Array]) -> str:
    """The unit in which at least half of these sweeps would be Vm, or "" if there is none."""
    counts = Counter(map(content_of, sweeps))
    return next((content.value for content in VM if 2 * counts[content] >= len(sweeps)), "")


def is_name_of_current(name: str) -> bool:
    return bool(_NAME_OF_CURRENT.fullmatch(name))


def is_family_of_steps(sweeps: Sequence[Array]) -> bool:
    """Whether these are commands whose size differs between sweeps, as a trigger's does not."""
    extremes = {(row.min(), row.max()) for row in sweeps}
    return all(map(_is_command, sweeps)) and len(extremes) >= _FEWEST_STEPS


def unit_of_current(sweeps: Sequence[Array]) -> str:
    """The one unit in which these sweeps would be a current for a cell, or "" if none is sure."""
    largest = max(np.nanmax(np.abs(row)) for row in sweeps)
    fitting = (unit for unit, (low, high) in _CURRENT_RANGES.items() if low <= largest <= high)
    return next(fitting, "")


def guessed_vm_unit(name: str, sweeps: Sequence[Array], notes: list[str]) -> str:
    """The unit in which a channel would be Vm, or "". A guess is added to `notes`."""
    unit = "" if is_name_of_current(name) else unit_of_vm(sweeps)
    if unit:
        notes.append(
            f"{name} has no unit. It is taken for Vm in {unit}, since its resting level is like a "
            "cell's."
        )
    return unit


def guessed_current_unit(name: str, sweeps: Sequence[Array], notes: list[str]) -> str:
    """The unit in which a channel would be the injected current, or "". A guess is noted."""
    if not (is_name_of_current(name) or is_family_of_steps(sweeps)):
        return ""
    unit = unit_of_current(sweeps)
    if unit:
        notes.append(
            f"{name} has no unit. By its size, it is taken for the injected current in {unit}. If "
            f"that is wrong, end its name with its unit, as in {name}_na or {name}_mv."
        )
    return unit
