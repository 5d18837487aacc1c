"""What a family of current steps says of a cell."""

from __future__ import annotations

from pathlib import PurePath

import numpy as np
from scipy import special

import aisid
from aisid_excitability.steps import Array, Steps

_STEADY = 0.2  # the last fifth of a step
_SPONTANEOUS = 0.25  # of the sweeps without depolarising current: fewer is a stray spike
_TRACE_POINTS = 2000  # of each sweep, for the figure


def excitability(recording: aisid.Recording, spikes: aisid.Spikes, steps: Steps) -> aisid.Result:
    rate, current = recording.rate_hz, steps.current_pa
    start_s, stop_s = steps.start / rate, steps.stop / rate
    every = [spikes.time_s[spikes.sweep == i] for i in range(len(current))]
    during = [1e3 * (t[(t >= start_s) & (t < stop_s)] - start_s) for t in every]
    counts = np.array([len(times) for times in during])
    steady = steps.stop - round(_STEADY * (steps.stop - steps.start))
    rest, held = (
        np.array(
            [np.median(spikes.vm.values(first + a, first + b)) for first, _ in recording.sweeps]
        )
        for a, b in ((0, steps.start), (steady, steps.stop))
    )
    early = np.array([(times < start_s).any() for times in every])
    at_rest = early.mean() >= _SPONTANEOUS or ((current <= 0) & (counts > 0)).any()
    latency, second = np.array([np.r_[times, np.nan, np.nan][:2] for times in during]).T
    interval = second - latency

    firing = np.flatnonzero(counts > 0)
    lowest = firing[current[firing].argmin()] if firing.size and not at_rest else None
    why = (
        "the cell fires at rest" if at_rest else f"no step up to {current.max():g} pA makes it fire"
    )
    rheobase = aisid.Measure(None, "pA", None if at_rest else (current.max(), None), why)
    if lowest is not None:
        below = current[current < current[lowest]].max(initial=0)
        rheobase = aisid.Measure(current[lowest], "pA", (below, current[lowest]))
    twice = np.flatnonzero(counts > 1)
    quiet = counts == 0
    linear = quiet & (current <= 0) if (quiet & (current < 0)).any() else quiet
    rate_hz = counts / (stop_s - start_s)
    rising = (counts > 0) & (current >= 0) & (current <= current[counts.argmax()])

    warnings = list(spikes.warnings)
    if at_rest:
        warnings.append("The cell fires at rest, so its resting potential is only a median.")
    if steps.repeated:
        warnings.append("Each sweep steps more than once; the first step is the one measured.")
    shortest = min(b - a for a, b in recording.sweeps)
    stride = max(1, min(shortest, 2 * steps.stop) // _TRACE_POINTS)
    ends = [min(shortest, steps.stop + steps.start) // stride * stride] * len(current)
    tops = [
        spikes.vm.values(a, a + n).reshape(-1, stride).max(axis=1)
        for (a, _), n in zip(recording.sweeps, ends, strict=True)
    ]
    return aisid.Result(
        kind="excitability",
        label=PurePath(recording.name).stem,
        measures={
            "rheobase_pa": rheobase,
            "resting_mv": _mean(rest, "mV"),
            "input_resistance_mohm": _slope(
                current[linear] / 1e3, (held - rest)[linear], "MΩ", "steps without spikes"
            ),
            "latency_ms": aisid.Measure(None, "ms", missing=why)
            if lowest is None
            else aisid.Measure(latency[lowest], "ms"),
            "first_interval_ms": aisid.Measure(interval[twice[current[twice].argmin()]], "ms")
            if twice.size
            else aisid.Measure(None, "ms", missing="no step gives two spikes"),
            "gain_hz_per_pa": _slope(
                current[rising], rate_hz[rising], "Hz/pA", "steps with spikes"
            ),
            "fastest_hz": aisid.Measure(rate_hz.max(), "Hz"),
            "n_spikes": aisid.Measure(len(spikes)),
        },
        tables={
            "steps": {
                "current_pa": current,
                "n_spikes": counts,
                "rate_hz": rate_hz,
                "latency_ms": latency,
                "first_interval_ms": interval,
                "steady_mv": held,
                "n_in_sweep": np.array([len(times) for times in every]),
            }
        },
        traces={
            "sweeps": aisid.Trace(
                np.array(tops, np.float32).T, "mV", -1e3 * start_s, 1e3 * stride / rate
            )
        },
        warnings=tuple(warnings),
        settings={
            **spikes.settings,
            "steps_from": steps.origin,
            "start_ms": 1e3 * start_s,
            "stop_ms": 1e3 * stop_s,
        },
        inputs=(recording.source,),
    )


def _around(value: float, error: float, dof: int, unit: str) -> aisid.Measure:
    reach = special.stdtrit(dof, 0.975) * error if dof > 0 else np.nan
    return aisid.Measure(value, unit, (value - reach, value + reach) if dof > 0 else None)


def _mean(values: Array, unit: str) -> aisid.Measure:
    dof = len(values) - 1
    return _around(values.mean(), values.std() / np.sqrt(max(dof, 1)), dof, unit)


def _slope(x: Array, y: Array, unit: str, of: str) -> aisid.Measure:
    if len(np.unique(x)) < 2:
        return aisid.Measure(None, unit, missing=f"needs two {of}")
    slope, intercept = np.polyfit(x, y, 1)
    dof = len(x) - 2
    return _around(
        slope, (y - slope * x - intercept).std() / x.std() / np.sqrt(max(dof, 1)), dof, unit
    )


def half_width_change(before: aisid.Result, after: aisid.Result) -> aisid.Result:
    """Compare two results of `spike_shape` at one amplitude, as smaller spikes are wider anyway.

    Each recording gets a line of half-width on amplitude, over the range that both cover.
    """
    tables = [result.tables["spikes"] for result in (before, after)]
    if any("amplitude_mv" not in table for table in tables):
        raise aisid.InputError(f"{before.label} or {after.label} is not in mV. Give --vm-scale.")
    pairs = [np.array([table["amplitude_mv"], table["half_width_ms"]]) for table in tables]
    pairs = [pair[:, np.isfinite(pair).all(axis=0)] for pair in pairs]
    low, high = (
        max(p[0].min(initial=np.inf) for p in pairs),
        min(p[0].max(initial=-np.inf) for p in pairs),
    )
    shared = [pair[:, (pair[0] >= low) & (pair[0] <= high)] for pair in pairs]
    if min(pair.shape[1] for pair in shared) < 3:
        raise aisid.InputError(
            f"{before.label} and {after.label} have too few spikes of one amplitude. "
            "Record stronger steps, which give a range of amplitudes."
        )
    matched = float(np.median(np.concatenate([pair[0] for pair in shared])))
    widths, variances = [], []
    for amplitude, width in shared:
        design = np.column_stack([np.ones_like(amplitude), amplitude - matched])
        fit = np.linalg.lstsq(design, width)[0]
        scatter = ((width - design @ fit) ** 2).sum() / (len(width) - 2)
        widths.append(fit[0])
        variances.append(scatter * np.linalg.pinv(design.T @ design)[0, 0])
    dof = min(pair.shape[1] for pair in shared) - 2
    ratio = 100 * widths[1] / widths[0]
    error = ratio * np.sqrt(sum(v / w**2 for v, w in zip(variances, widths, strict=True)))
    amplitude, width = np.concatenate(pairs, axis=1)
    return aisid.Result(
        kind="half_width_change",
        label=f"{after.label} against {before.label}",
        measures={
            "change_percent": _around(ratio - 100, error, dof, "%"),
            "before_ms": _around(widths[0], np.sqrt(variances[0]), dof, "ms"),
            "after_ms": _around(widths[1], np.sqrt(variances[1]), dof, "ms"),
            "amplitude_mv": aisid.Measure(matched, "mV"),
        },
        tables={
            "_spikes": {
                "after": np.repeat([False, True], [p.shape[1] for p in pairs]),
                "amplitude_mv": amplitude,
                "half_width_ms": width,
            }
        },
        settings=after.settings,
        inputs=(*after.inputs, *before.inputs),
    )
