"""What a family of current steps, or a ramp, says of a cell."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import aisid
from aisid_excitability import estimates
from aisid_excitability.passive import passive
from aisid_excitability.stimulus import selected_whole
from aisid_excitability.waveforms import Array, Ramp, Steps

_SPONTANEOUS = 0.25  # of the sweeps without depolarising current: fewer is a stray spike
_TRACE_POINTS = 2000  # of each sweep, for the figure
_TRAIN = 5  # spikes: four intervals show a trend, where fewer show a burst
_HELD_PA = 20.0  # more than the offset of a current monitor
_OF_REST = ("depolarised_rest", "hyperpolarised_rest")
_AT_REST = "the cell fires at rest"
_FIRST_SPIKE = {
    "threshold_mv": "mV",
    "peak_mv": "mV",
    "amplitude_mv": "mV",
    "half_width_ms": "ms",
    "fastest_rise_v_per_s": "V/s",
    "fastest_decay_v_per_s": "V/s",
    "ahp_mv": "mV",
}


def of_steps(recording: aisid.Recording, spikes: aisid.Spikes, steps: Steps) -> aisid.Result:
    used, warnings = _usable(recording, steps, steps.current_pa)
    rate, current = recording.rate_hz, steps.current_pa[used]
    start_s, stop_s = steps.start / rate, steps.stop / rate
    every = [spikes.time_s[spikes.sweep == i] for i in used]
    during = [1e3 * (t[(t >= start_s) & (t < stop_s)] - start_s) for t in every]
    counts = np.array([len(times) for times in during])
    early = np.array([(times < steps.rest / rate).any() for times in every])
    at_rest = bool(early.mean() >= _SPONTANEOUS or ((current <= 0) & (counts > 0)).any())
    latency, second = np.array([np.r_[times, np.nan, np.nan][:2] for times in during]).T
    adaptation = np.array([_adaptation(times) for times in during])
    rate_hz = counts / (stop_s - start_s)
    rising = (counts > 0) & (current >= 0) & (current <= current[counts.argmax()])

    def weakest(among: Array) -> int | None:
        return int(np.where(among, current, np.inf).argmin()) if among.any() else None

    def at(index: int | None, values: Array, unit: str, missing: str) -> aisid.Measure:
        if index is None:
            return aisid.Measure(None, unit, missing=missing)
        return aisid.Measure(values[index], unit)

    firing = weakest((counts > 0) & (current > 0))
    lowest = None if at_rest else firing
    why = _AT_REST if at_rest else f"no step up to {current.max():g} pA makes it fire"
    rheobase = aisid.Measure(None, "pA", None if at_rest else (max(0, current.max()), None), why)
    if lowest is not None:
        below = current[current < current[lowest]].max(initial=0)
        rheobase = aisid.Measure(current[lowest], "pA", (below, current[lowest]))
    first = np.zeros(len(spikes), bool)
    if firing is not None:
        first = (spikes.sweep == used[firing]) & (spikes.time_s >= start_s)
    if at_rest:
        warnings.append(
            "The cell fires at rest, so its resting potential is only a median, and its first "
            "spike is that of the weakest depolarising step."
        )
    if steps.repeated:
        warnings.append("Each sweep steps more than once; the first step is the one measured.")
    elif len(spikes) and not counts.any() and not at_rest:
        warnings.append("The cell fires, but never during the steps that are measured.")
    if steps.rest < steps.start:
        warnings.append("Another pulse comes before the step, which changes latency and rheobase.")
    sweeps = [spikes.vm.values(*recording.sweeps[i]) for i in used]
    quiet = passive(sweeps, steps._replace(current_pa=current), rate, counts == 0, at_rest)
    shown = {name: quiet.measures.pop(name) for name in ("resting_mv", "input_resistance_mohm")}
    measures = {
        "rheobase_pa": rheobase,
        **shown,
        "latency_ms": at(lowest, latency, "ms", why),
        "first_interval_ms": at(
            weakest(counts > 1), second - latency, "ms", "no step gives two spikes"
        ),
        "gain_hz_per_pa": estimates.slope(
            current[rising], rate_hz[rising], "Hz/pA", "steps with spikes"
        ),
        "fastest_hz": aisid.Measure(rate_hz.max(), "Hz"),
        "adaptation_index": at(
            weakest((counts >= _TRAIN) & (current > 0)),
            adaptation,
            "",
            f"no step gives {_TRAIN} spikes",
        ),
        **quiet.measures,
    }
    tables = {
        "steps": {
            "current_pa": current,
            "n_spikes": counts,
            "rate_hz": rate_hz,
            "latency_ms": latency,
            "first_interval_ms": second - latency,
            "steady_mv": quiet.columns.pop("steady_mv"),
            "n_in_sweep": np.array([len(times) for times in every]),
        },
        "_steps": {"sweep": used, **quiet.columns, "adaptation_index": adaptation},
    }
    result = _result(recording, spikes, steps, used, first, measures, warnings + quiet.warnings)
    holding = aisid.Check.of("holding_current", steps.holding_range_pa)
    return replace(result, tables={**tables, **result.tables}).with_checks([holding])


def of_ramp(recording: aisid.Recording, spikes: aisid.Spikes, ramp: Ramp) -> aisid.Result:
    """Rheobase is the current at the first spike of each ramp, or of a ramp over many sweeps."""
    used, warnings = _usable(recording, ramp, ramp.first_pa)
    at = spikes.time_s * recording.rate_hz
    current = ramp.first_pa[spikes.sweep] + ramp.pa_per_sample[spikes.sweep] * (
        at - ramp.start
    ).clip(0)
    slopes = ramp.pa_per_sample[used] * recording.rate_hz
    rise = slopes.max() * (ramp.stop - ramp.start) / recording.rate_hz
    from_rest = ~(ramp.first_pa > rise / 10)  # also sweeps in which the ramp has not begun
    early = np.isin(np.arange(len(from_rest)), spikes.sweep[at < ramp.rest])
    unstimulated = np.isin(spikes.sweep, np.arange(used[0])).any()
    at_rest = bool(unstimulated or early[from_rest].sum() > _SPONTANEOUS * from_rest.sum())
    first = np.isin(spikes.sweep, used) & (at >= ramp.start) & (at < ramp.stop)
    firsts = np.flatnonzero(first)[np.unique(spikes.sweep[first], return_index=True)[1]]
    rheobase = aisid.Measure(None, "pA", missing=_AT_REST)
    if not at_rest and firsts.size:
        rheobase = estimates.mean(current[firsts if from_rest.all() else firsts[:1]], "pA")
    elif not at_rest:
        top = np.nanmax(ramp.first_pa) + rise
        rheobase = aisid.Measure(None, "pA", (top, None), f"{top:.0f} pA does not make it fire")
    edges = recording.sweep_edges[np.flatnonzero(from_rest & (np.diff(recording.sweep_edges) > 0))]
    rest = np.array([np.median(spikes.vm.values(edge, edge + ramp.rest)) for edge in edges])
    measures = {
        "rheobase_pa": rheobase,
        "resting_mv": estimates.mean(rest, "mV"),
        "ramp_pa_per_s": aisid.Measure(float(np.median(slopes)), "pA/s"),
    }
    if np.ptp(slopes) > slopes.max() / 10:
        warnings.append(
            f"The ramps rise at {slopes.min():.3g} to {slopes.max():.3g} pA/s, and rheobase "
            "depends on that. Choose those of one slope with --sweeps."
        )
    warnings += ["The cell fires at rest, so its resting potential is only a median."] * at_rest
    return _result(recording, spikes, ramp, used, first, measures, warnings)


def _usable(
    recording: aisid.Recording, stimulus: Steps | Ramp, current: Array
) -> tuple[Array, list[str]]:
    """The sweeps that hold the whole stimulus, and a warning that names the others."""
    lengths = np.diff(recording.sweep_edges) * selected_whole(recording)
    usable = np.isfinite(current) & (lengths >= stimulus.stop - 1)
    others = ", ".join(map(str, np.flatnonzero(~usable & (lengths > 0))))
    warning = f"These sweeps do not hold the stimulus, and are left out: {others} (counted from 0)."
    return np.flatnonzero(usable), [warning] * bool(others)


def _adaptation(times: Array) -> float:
    """The mean, over pairs of successive intervals, of their difference over their sum."""
    intervals = np.diff(times)
    shares = np.diff(intervals) / (intervals[1:] + intervals[:-1])
    return float(shares.mean()) if shares.size else np.nan


def _result(
    recording: aisid.Recording,
    spikes: aisid.Spikes,
    stimulus: Steps | Ramp,
    used: Array,
    evoked: Array,
    measures: dict[str, aisid.Measure],
    warnings: list[str],
) -> aisid.Result:
    """Add what steps and ramps share, with the shape of the first of the `evoked` spikes."""
    first = {
        n: aisid.Measure(None, u, missing="no spike is evoked") for n, u in _FIRST_SPIKE.items()
    }
    traces = {"sweeps": _overview(recording, spikes.vm, stimulus, used)}
    checks = list(spikes.checks)
    if evoked.any():
        shape = aisid.spike_shape(recording, spikes.only(np.flatnonzero(evoked)[:1]))
        first = {name: shape.measures[name] for name in _FIRST_SPIKE}
        traces["first_spike"] = shape.traces["vm"]
        checks += shape.checks
        said = {*spikes.warnings, *(check.warning for check in shape.checks)}
        warnings += [f"First spike: {warning}" for warning in shape.warnings if warning not in said]
    if (rest_mv := measures["resting_mv"].value) is not None:
        recorded_mv = rest_mv + spikes.settings["junction_mv"]
        checks += [aisid.Check.of(name, recorded_mv) for name in _OF_REST]
    if abs(holding := stimulus.holding_pa or 0) >= _HELD_PA:
        warnings.append(
            f"The cell is held with {holding:.0f} pA. Currents count from that, and the resting "
            "potential is the held one."
        )
    start_ms, stop_ms = (1e3 * at / recording.rate_hz for at in stimulus[:2])
    result = aisid.Result(
        kind="excitability",
        label=recording.label,
        findings={"stimulus": "ramp" if isinstance(stimulus, Ramp) else "steps"},
        measures={
            **measures,
            **{f"first_spike_{name}": measure for name, measure in first.items()},
            "holding_pa": aisid.Measure(stimulus.holding_pa, "pA"),
            "n_spikes": aisid.Measure(len(spikes)),
            "n_uncounted": aisid.Measure(len(spikes.dropped["reason"])),
        },
        tables={"uncounted": spikes.dropped},
        traces=traces,
        warnings=(*spikes.warnings, *warnings),
        settings={
            **spikes.settings,
            "steps_from": stimulus.origin,
            "start_ms": start_ms,
            "stop_ms": stop_ms,
        },
        inputs=(recording.source,),
    )
    return result.with_checks(checks)


def _overview(
    recording: aisid.Recording, vm: aisid.Channel, stimulus: Steps | Ramp, used: Array
) -> aisid.Trace:
    """The sweeps around the stimulus, thinned so that each spike keeps its peak."""
    n = min(np.diff(recording.sweep_edges)[used].min(), stimulus.stop + stimulus.start)
    stride = max(1, n // _TRACE_POINTS)
    tops = [
        vm.values(first, first + n // stride * stride).reshape(-1, stride).max(axis=1)
        for first in recording.sweep_edges[used]
    ]
    ms = 1e3 / recording.rate_hz
    return aisid.Trace(np.array(tops, np.float32).T, "mV", -stimulus.start * ms, stride * ms)
