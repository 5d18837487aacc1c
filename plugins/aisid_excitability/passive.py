"""The cell's answer to steps that do not make it fire: resistance, time constant and sag."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

import aisid
from aisid_excitability import estimates
from aisid_excitability.waveforms import Array, Steps

_STEADY = 0.2  # the last fifth of a step
_SMOOTH_MS = 5.0  # Vm's extreme is that of a mean over this long, so that noise does not set it
_CLEAR_MV = 2.0  # a deflection worth fitting stands this far out of the baseline
_CLEAR_SD = 5.0  # and as many times the baseline's SD
_ANSWERED_MV = 10.0  # a step that moves Vm this far shows that the amplifier passes current
_SAG_AT_MV = -100.0  # where the h-current is fully active; the Allen Institute's choice too
_METHODS_DIFFER = 0.3  # by this share, two methods no longer measure the same thing
_LEAST_MOHM = 2.0  # the input resistance of a large motoneuron
_MOST_MOHM = 20_000.0  # the input resistance of a newborn granule cell
_SETTLED = 3.0  # time constants, after which a membrane is within 5% of its final voltage


@dataclass(frozen=True, kw_only=True)
class Passive:
    resting: aisid.Measure
    resistance: aisid.Measure
    time_constant: aisid.Measure
    sag: dict[str, aisid.Measure]
    steady_mv: Array  # of each sweep
    columns: dict[str, Array]  # further values of each sweep
    warnings: list[str]


class _Charging(NamedTuple):
    """How Vm falls in one hyperpolarising step. What cannot be measured is NaN."""

    fitted_ms: float = np.nan  # the time constant, by a fit
    timed_ms: float = np.nan  # the time constant, as the time to 63% of the deflection
    lowest_mv: float = np.nan


def passive(
    sweeps: list[Array], steps: Steps, rate_hz: float, *, quiet: Array, fires_at_rest: bool
) -> Passive:
    """Measure the Vm of these sweeps. `quiet` marks those without a spike during the step."""
    current_pa = steps.current_pa
    per_ms = rate_hz / 1e3
    steady_from = steps.stop - max(1, round(_STEADY * (steps.stop - steps.start)))
    rest_mv = np.array([np.median(vm[: steps.rest]) for vm in sweeps])
    steady_mv = np.array([np.median(vm[steady_from : steps.stop]) for vm in sweeps])

    warnings = []
    unanswered = _unanswered(current_pa, steady_mv - rest_mv)
    if unanswered.any():
        currents = ", ".join(f"{pa:g}" for pa in current_pa[unanswered])
        warnings.append(
            f"Vm hardly moves at {currents} pA, though it does with weaker steps. The steps "
            "without a response are left out, because the amplifier may not have passed the "
            "current."
        )
    quiet = quiet & ~unanswered
    hyperpolarising = quiet & (current_pa < 0)
    linear = quiet
    if hyperpolarising.any():  # Depolarising steps count only where there are no others.
        linear = quiet & (current_pa <= 0)
    resistance, doubts = _resistance(
        current_pa[linear], steady_mv[linear], rest_mv[linear], fires_at_rest=fires_at_rest
    )
    warnings += doubts

    chargings = [_Charging()] * len(sweeps)
    if steps.rest == steps.start:  # Otherwise the step starts from another pulse, not from rest.
        for i in np.flatnonzero(hyperpolarising & (rest_mv - steady_mv > _CLEAR_MV / 2)):
            chargings[i] = _charging(sweeps[i], steps, rest_mv=rest_mv[i], per_ms=per_ms)
    fitted_ms, timed_ms, lowest_mv = np.array(chargings, float).T
    time_constant, doubts = _time_constant(fitted_ms, timed_ms)
    warnings += doubts
    if (time_constant.value or 0) * _SETTLED * per_ms > steady_from - steps.start:
        warnings.append(
            "The steps end before Vm has settled, so the input resistance comes out too low. Use "
            "longer steps."
        )

    sags = _Sags(
        size_mv=(steady_mv - lowest_mv).clip(0), depth_mv=rest_mv - lowest_mv, lowest_mv=lowest_mv
    )
    return Passive(
        resting=estimates.mean(rest_mv, "mV"),
        resistance=resistance,
        time_constant=time_constant,
        sag=_measures_of_sag(sags, sweeps, steps),
        steady_mv=steady_mv,
        columns={
            "resting_mv": rest_mv,
            "in_resistance": linear,
            "time_constant_ms": fitted_ms,
            "sag_mv": sags.size_mv,
            "sag_ratio": sags.ratio,
        },
        warnings=warnings,
    )


def _unanswered(current_pa: Array, deflection_mv: Array) -> Array:
    """Mark the hyperpolarising steps that move Vm less than half as far as a weaker one does."""
    weaker = (current_pa[None] > current_pa[:, None]) & (current_pa[None] < 0)
    furthest_mv = np.where(weaker, -deflection_mv[None], 0).max(axis=1)
    return (furthest_mv > _ANSWERED_MV) & (-deflection_mv < furthest_mv / 2)


def _resistance(
    current_pa: Array, steady_mv: Array, rest_mv: Array, *, fires_at_rest: bool
) -> tuple[aisid.Measure, list[str]]:
    """The slope of steady Vm on current, with any warnings about it.

    It is checked against the slope of Vm's change from each sweep's own rest.
    """
    change_mv = steady_mv - rest_mv
    has_one_current = len(np.unique(current_pa)) == 1 and current_pa[0] != 0
    if has_one_current and not fires_at_rest:  # Rest is then the other point of the line.
        current_pa = np.concatenate([current_pa, np.zeros_like(current_pa)])
        steady_mv = np.concatenate([steady_mv, rest_mv])
        change_mv = np.concatenate([change_mv, np.zeros_like(change_mv)])
    current_na = current_pa / 1e3
    found = estimates.slope(current_na, steady_mv, unit="MΩ", of="steps without spikes")
    if found.value is None:
        return found, []
    if found.value <= 0:
        why = f"Vm does not follow the current (a slope of {found.value:.3g} MΩ); check the bridge"
        return aisid.Measure(None, "MΩ", missing=why), [
            f"The input resistance cannot be measured, because {why}."
        ]

    warnings = []
    if not _LEAST_MOHM <= found.value <= _MOST_MOHM:
        warnings.append(
            f"No neuron has an input resistance of {found.value:.3g} MΩ. Check the units of Vm and "
            "of the current, and the bridge."
        )
    if not fires_at_rest:  # Otherwise there is no rest to count from.
        from_rest_mohm = float(np.polyfit(current_na, change_mv, 1)[0])
        if abs(from_rest_mohm / found.value - 1) > _METHODS_DIFFER:
            warnings.append(
                f"Vm drifts between sweeps: counted from each sweep's own rest, the input "
                f"resistance is {from_rest_mohm:.3g} MΩ. Its interval covers both values."
            )
        found = estimates.widened(found, from_rest_mohm)
    return _never_negative(found), warnings


def _never_negative(measure: aisid.Measure) -> aisid.Measure:
    """Cut a measure's interval off at zero."""
    low, high = measure.interval or (None, None)
    if low is None or low > 0:
        return measure
    return aisid.Measure(measure.value, measure.unit, interval=(0, high))


def _charging(sweep: Array, steps: Steps, *, rest_mv: float, per_ms: float) -> _Charging:
    """The fit runs from 10% of the deflection, past the pipette's own transient, to its extreme."""
    vm = sweep[steps.start : steps.stop]
    width = max(1, min(round(_SMOOTH_MS * per_ms), len(vm) // 4))
    smoothed = np.convolve(vm, np.ones(width) / width, "valid")
    lowest_at = int(smoothed[: max(1, round((1 - _STEADY) * len(smoothed)))].argmin())
    depth_mv = rest_mv - smoothed[lowest_at]
    lowest_mv = rest_mv - depth_mv
    # Spikes before the step would leave their after-potentials in its start, and raise this SD.
    if depth_mv < max(_CLEAR_MV, _CLEAR_SD * sweep[: steps.rest].std()):
        return _Charging(lowest_mv=lowest_mv)

    # Counting the samples above a level finds its crossing without regard to noise.
    falling = vm[: lowest_at + width // 2]
    at_10_percent = np.sum(falling > rest_mv - 0.1 * depth_mv)
    at_63_percent = np.sum(falling > rest_mv - (1 - np.exp(-1)) * depth_mv)
    if len(falling) - at_10_percent < 2 * width:
        return _Charging(lowest_mv=lowest_mv)
    time_ms = np.arange(at_10_percent, len(falling)) / per_ms
    fitted_ms = _fit_exponential(
        time_ms, falling[at_10_percent:], shortest_ms=2 / per_ms, longest_ms=len(vm) / per_ms
    )
    return _Charging(fitted_ms=fitted_ms, timed_ms=at_63_percent / per_ms, lowest_mv=lowest_mv)


def _fit_exponential(time_ms: Array, vm: Array, *, shortest_ms: float, longest_ms: float) -> float:
    """The time constant that fits best, or NaN if that lies at a limit of the search."""

    def misfit(log_ms: float) -> float:
        decay = np.exp(-(time_ms - time_ms[0]) / np.exp(log_ms))
        return float(np.std(vm - np.polyval(np.polyfit(decay, vm, 1), decay)))

    bounds = np.log([shortest_ms, longest_ms])
    best = optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x
    if np.abs(best - bounds).min() > 0.01:
        return np.exp(best)
    return np.nan


def _time_constant(fitted_ms: Array, timed_ms: Array) -> tuple[aisid.Measure, list[str]]:
    """The median of the fits, with a warning if the time to 63% disagrees."""
    usable = np.isfinite(fitted_ms)
    if not usable.any():
        why = "needs a hyperpolarising step from a quiet rest, with a clear response"
        return aisid.Measure(None, "ms", missing=why), []
    fits_ms = fitted_ms[usable]
    by_fit_ms = float(np.median(fits_ms))
    by_time_ms = float(np.median(timed_ms[usable]))
    warnings = []
    if abs(by_time_ms / by_fit_ms - 1) > _METHODS_DIFFER:
        warnings.append(
            f"Vm does not charge as one exponential: a fit gives {by_fit_ms:.3g} ms, and 63% is "
            f"reached at {by_time_ms:.3g} ms. An unbalanced bridge or long dendrites can cause "
            "that. Check the bridge balance before you rely on the time constant."
        )
    measure = aisid.Measure(by_fit_ms, "ms", interval=(fits_ms.min(), fits_ms.max()))
    return estimates.widened(measure, by_time_ms), warnings


class _Sags(NamedTuple):
    """The sag in each sweep, which is NaN where it cannot be measured."""

    size_mv: Array  # from the lowest Vm up to the steady one
    depth_mv: Array  # from rest down to the lowest Vm
    lowest_mv: Array

    @property
    def ratio(self) -> Array:
        return self.size_mv / self.depth_mv


def _measures_of_sag(sags: _Sags, sweeps: list[Array], steps: Steps) -> dict[str, aisid.Measure]:
    """The cell's sag is that of the step that comes nearest to the standard voltage."""
    i = int(np.nan_to_num(np.abs(sags.lowest_mv - _SAG_AT_MV), nan=np.inf).argmin())
    if not np.isfinite(sags.lowest_mv[i]):
        why = "needs a hyperpolarising step from rest, without spikes"
        return {
            "sag_mv": aisid.Measure(None, "mV", missing=why),
            "sag_ratio": aisid.Measure(None, missing=why),
            "sag_from_mv": aisid.Measure(None, "mV", missing=why),
        }
    # Sag is read from one sweep, so it is as uncertain as Vm is unsteady late in that step.
    doubt_mv = 2 * sweeps[i][(steps.start + steps.stop) // 2 : steps.stop].std()
    ends_mv = (sags.size_mv[i] + np.array([-doubt_mv, doubt_mv])).clip(0)
    return {
        "sag_mv": aisid.Measure(sags.size_mv[i], "mV", interval=tuple(ends_mv)),
        "sag_ratio": aisid.Measure(sags.ratio[i], interval=tuple(ends_mv / sags.depth_mv[i])),
        "sag_from_mv": aisid.Measure(sags.lowest_mv[i], "mV"),
    }
