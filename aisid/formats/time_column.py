"""The sweeps and the sampling interval that a column of times gives."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from aisid.data.result import Array
from aisid.data.units import standard
from aisid.errors import InputError

HOW_TO_NAME = "Name the columns like this: Time (s), Vm (mV), LFP (uV)."
_TIME = re.compile(r"t|times?\b.*|time_.*|timestamps?|zeit|temps|tiempo|tempo", re.IGNORECASE)
# A jump in time of this many usual steps starts a new sweep; the limits are tried in order.
# Times that are rounded may step twice as far as usual, but so does a lost sample.
_JUMPS = (2.5, 1.5)
_FEWEST_SAMPLES = 20  # in a sweep, on average; more breaks than that mean uneven sampling
# Rigs sample within this range, which is less than the factor of 1000 between two units of time.
_SLOWEST_RIG_HZ = 2e3
_FASTEST_RIG_HZ = 5e5


def is_name_of_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name))


def is_unit_of_time(unit: str) -> bool:
    working_unit, _ = standard(unit)
    return working_unit == "s"


def sweeps_by_time(path: Path, time: Array) -> tuple[Array, float]:
    """Split where time restarts or jumps, and return the sweeps' edges and the time step."""
    steps = np.diff(time)
    if (steps != 0).all():
        for jump in _JUMPS:
            within_sweep = (steps > 0) & (steps < jump * np.median(steps))
            edges = np.r_[0, np.flatnonzero(~within_sweep) + 1, len(time)]
            n_breaks = len(edges) - 2
            if not within_sweep.any() or n_breaks * _FEWEST_SAMPLES > len(time):
                continue
            step = steps[within_sweep].mean()
            if _largest_stray(time, edges) < step:
                return edges, float(step)
    raise InputError(
        f"{path.name} has times that do not rise in even steps. Export it at a fixed sampling "
        "rate, with enough decimals to tell the samples apart."
    )


def _largest_stray(time: Array, edges: Array) -> float:
    """How far the times depart from even steps between the two ends of each sweep."""
    ends = np.unique([edges[:-1], edges[1:] - 1])
    even = np.interp(np.arange(len(time)), ends, time[ends])
    return np.abs(time - even).max()


def in_seconds(path: Path, step: float, unit: str) -> tuple[float, tuple[str, ...]]:
    """Convert a sampling interval to seconds. With it comes a warning if its unit is guessed."""
    working_unit, factor = standard(unit)
    if working_unit == "s":
        return step * factor, ()
    if not unit:
        for guess in ("s", "ms", "µs"):
            step_s = step * standard(guess)[1]
            if _SLOWEST_RIG_HZ <= round(1 / step_s) <= _FASTEST_RIG_HZ:
                rate_khz = 1e-3 / step_s
                note = (
                    f"{path.name} gives no unit of time. It is read in {guess}, since only that "
                    f"gives a plausible sampling rate ({rate_khz:g} kHz)."
                )
                return step_s, (note,)
    raise InputError(f"{path.name} does not give its times in s, ms or µs. {HOW_TO_NAME}")
