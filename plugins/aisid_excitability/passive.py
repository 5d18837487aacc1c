"""The cell's answer to steps that do not make it fire: resistance, time constant and sag."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

import aisid
from aisid_excitability import estimates
from aisid_excitability.waveforms import Array, Steps

_STEADY = 0.2  # the last fifth of a step
_SMOOTH_MS = 5.0  # Vm's extreme is that of a mean over this long, so that noise does not set it
_CLEAR_MV, _CLEAR_SD = 2.0, 5.0  # a deflection worth fitting stands this far out of the baseline
_SAG_AT_MV = -100.0  # where the h-current is fully active; the Allen Institute's choice too
_METHODS_DIFFER = 0.3  # by this share, two methods no longer measure the same thing
_POSSIBLE_MOHM = (2.0, 20_000.0)  # from a large motoneuron to a newborn granule cell
_SETTLED = 3.0  # time constants, after which a membrane is within 5% of its final voltage


class Passive(NamedTuple):
    measures: dict[str, aisid.Measure]
    columns: dict[str, Array]  # one value for each sweep
    warnings: list[str]


def passive(
    sweeps: list[Array], steps: Steps, rate_hz: float, quiet: Array, fires_at_rest: bool
) -> Passive:
    """Measure the Vm of these sweeps. `quiet` marks those without a spike during the step."""
    current, per_ms = steps.current_pa, rate_hz / 1e3
    steady_from = steps.stop - max(1, round(_STEADY * (steps.stop - steps.start)))
    rest, steady = (
        np.array([np.median(vm[a:b]) for vm in sweeps])
        for a, b in ((0, steps.rest), (steady_from, steps.stop))
    )
    deaf = _unanswered(current, steady - rest)
    warnings = [
        f"Vm hardly moves at {', '.join(f'{pa:g}' for pa in current[deaf])} pA, though it does "
        "with less. Those steps are left out: the amplifier may not have passed the current."
    ] * bool(deaf.any())
    quiet = quiet & ~deaf
    linear = quiet & (current <= 0) if (quiet & (current < 0)).any() else quiet
    resistance = _resistance(current[linear], steady[linear], rest[linear], fires_at_rest, warnings)

    # Spikes before the step would leave their after-potentials in its start.
    clear = np.array([max(_CLEAR_MV, _CLEAR_SD * vm[: steps.rest].std()) for vm in sweeps])
    from_rest = steps.rest == steps.start  # and not from another pulse
    rows = np.full((len(sweeps), 3), np.nan)
    for i in np.flatnonzero(quiet & (current < 0) & (rest - steady > _CLEAR_MV / 2) & from_rest):
        rows[i] = _charging(sweeps[i][steps.start : steps.stop], rest[i], clear[i], per_ms)
    fitted, timed, lowest = rows.T
    time_constant = _time_constant(fitted, timed, warnings)
    if (time_constant.value or 0) * _SETTLED * per_ms > steady_from - steps.start:
        warnings.append("The steps end before Vm has settled, so the resistance is too low.")
    sag_mv = (steady - lowest).clip(0)
    sag_ratio = sag_mv / (rest - lowest)
    at = int(np.nan_to_num(np.abs(lowest - _SAG_AT_MV), nan=np.inf).argmin())
    why = (
        "" if np.isfinite(lowest[at]) else "needs a hyperpolarising step from rest, without spikes"
    )
    # Sag is read from one sweep, so it is as uncertain as Vm is unsteady late in that step.
    doubt = 2 * sweeps[at][(steps.start + steps.stop) // 2 : steps.stop].std()
    ends = (sag_mv[at] + np.array([-doubt, doubt])).clip(0)
    sag = {
        "sag_mv": aisid.Measure(sag_mv[at], "mV", None if why else tuple(ends), why),
        "sag_ratio": aisid.Measure(
            sag_ratio[at], "", None if why else tuple(ends / (rest - lowest)[at]), why
        ),
        "sag_from_mv": aisid.Measure(lowest[at], "mV", missing=why),
    }
    return Passive(
        {
            "resting_mv": estimates.mean(rest, "mV"),
            "input_resistance_mohm": resistance,
            "time_constant_ms": time_constant,
            **sag,
        },
        {
            "steady_mv": steady,
            "resting_mv": rest,
            "in_resistance": linear,
            "time_constant_ms": fitted,
            "sag_mv": sag_mv,
            "sag_ratio": sag_ratio,
        },
        warnings,
    )


def _unanswered(current: Array, deflection: Array) -> Array:
    """Mark the hyperpolarising steps that move Vm less than half as far as a weaker one does."""
    weaker = (current[None] > current[:, None]) & (current[None] < 0)
    furthest = np.where(weaker, -deflection[None], 0).max(axis=1)
    return (furthest > _CLEAR_SD * _CLEAR_MV) & (-deflection < furthest / 2)


def _resistance(
    current: Array, steady: Array, rest: Array, fires_at_rest: bool, warnings: list[str]
) -> aisid.Measure:
    """The slope of steady Vm on current, checked by that of its change from each sweep's rest."""
    change = steady - rest
    if len(np.unique(current)) == 1 and current[0] and not fires_at_rest:  # rest is the other point
        current, steady, change = (
            np.r_[a, b] for a, b in ((current, 0 * current), (steady, rest), (change, 0 * change))
        )
    found = estimates.slope(current / 1e3, steady, "MΩ", "steps without spikes")
    if found.value is None:
        return found
    if found.value <= 0:
        why = f"Vm does not follow the current (a slope of {found.value:.3g} MΩ); check the bridge"
        warnings.append(f"There is no input resistance: {why}.")
        return aisid.Measure(None, "MΩ", missing=why)
    if not _POSSIBLE_MOHM[0] <= found.value <= _POSSIBLE_MOHM[1]:
        warnings.append(
            f"No neuron has an input resistance of {found.value:.3g} MΩ. Check the units of Vm and "
            "of the current, and the bridge."
        )
    if not fires_at_rest:  # otherwise there is no rest to count from
        other = float(np.polyfit(current / 1e3, change, 1)[0])
        if abs(other / found.value - 1) > _METHODS_DIFFER:
            warnings.append(
                f"Vm drifts between sweeps: counted from each sweep's own rest, the input "
                f"resistance is {other:.3g} MΩ. Its interval covers both values."
            )
        found = estimates.widened(found, other)
    low, high = found.interval or (None, None)
    return found if low is None or low > 0 else aisid.Measure(found.value, "MΩ", (0, high))


def _charging(vm: Array, rest: float, clear_mv: float, per_ms: float) -> tuple[float, float, float]:
    """The time constant by a fit and by the time to 63%, and the lowest Vm of a step.

    The fit runs from 10% of the deflection, past the pipette's own transient, to its extreme.
    """
    width = max(1, min(round(_SMOOTH_MS * per_ms), len(vm) // 4))
    level = np.convolve(vm, np.ones(width) / width, "valid")
    bottom = int(level[: max(1, round((1 - _STEADY) * len(level)))].argmin())
    depth, bottom = rest - level[bottom], bottom + width // 2
    if depth < clear_mv:
        return np.nan, np.nan, rest - depth
    # Counting the samples above a level finds its crossing without regard to noise.
    first, timed = (np.sum(vm[:bottom] > rest - share * depth) for share in (0.1, 1 - np.exp(-1)))
    time_ms, part = np.arange(first, bottom) / per_ms, vm[first:bottom]
    if len(part) < 2 * width:
        return np.nan, np.nan, rest - depth

    def misfit(log_ms: float) -> float:
        decay = np.exp(-(time_ms - time_ms[0]) / np.exp(log_ms))
        return float(np.std(part - np.polyval(np.polyfit(decay, part, 1), decay)))

    bounds = np.log([2 / per_ms, len(vm) / per_ms])
    best = optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x
    inside = np.abs(best - bounds).min() > 0.01
    return np.exp(best) if inside else np.nan, timed / per_ms, rest - depth


def _time_constant(fitted: Array, timed: Array, warnings: list[str]) -> aisid.Measure:
    if not (usable := np.isfinite(fitted)).any():
        why = "needs a hyperpolarising step from a quiet rest, that moves Vm well clear of it"
        return aisid.Measure(None, "ms", missing=why)
    value, other = float(np.median(fitted[usable])), float(np.median(timed[usable]))
    if abs(other / value - 1) > _METHODS_DIFFER:
        warnings.append(
            f"Vm does not charge as one exponential: a fit gives {value:.3g} ms, and 63% is "
            f"reached at {other:.3g} ms. An unbalanced bridge or long dendrites do that."
        )
    spread = aisid.Measure(value, "ms", (fitted[usable].min(), fitted[usable].max()))
    return estimates.widened(spread, other)
