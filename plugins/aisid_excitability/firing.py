"""What a family of current steps says of a cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

import aisid
from aisid_excitability import estimates
from aisid_excitability.passive import passive
from aisid_excitability.trial import FIRES_AT_REST, SPONTANEOUS, Trial
from aisid_excitability.waveforms import Array, Steps

_TRAIN = 5  # spikes: four intervals show a trend, where fewer show a burst


@dataclass(frozen=True, kw_only=True)
class _Firing:
    """How the cell fires. Each array has a value for each step, which is NaN where it has none."""

    current_pa: Array
    n_spikes: Array  # during the step
    n_in_sweep: Array
    rate_hz: Array
    latency_ms: Array
    first_interval_ms: Array
    adaptation: Array
    at_rest: bool  # whether it fires without depolarising current

    def weakest(self, among: Array) -> int | None:
        """The index of the step with the least current, of those that are marked."""
        if not among.any():
            return None
        return int(np.where(among, self.current_pa, np.inf).argmin())

    @property
    def weakest_firing_step(self) -> int | None:
        return self.weakest((self.n_spikes > 0) & (self.current_pa > 0))


def of_steps(recording: aisid.Recording, spikes: aisid.Spikes, steps: Steps) -> aisid.Result:
    trial = Trial(recording, spikes, steps)
    used = trial.used_sweeps
    firing = _firing(trial, steps)
    quiet = passive(
        [spikes.vm.values(*recording.sweeps[i]) for i in used],
        steps._replace(current_pa=firing.current_pa),
        recording.rate_hz,
        quiet=firing.n_spikes == 0,
        fires_at_rest=firing.at_rest,
    )
    rheobase, latency = _rheobase_and_latency(firing)
    measures = {
        "rheobase_pa": rheobase,
        "resting_mv": quiet.resting,
        "input_resistance_mohm": quiet.resistance,
        "latency_ms": latency,
        **_measures_of_trains(firing),
        "time_constant_ms": quiet.time_constant,
        **quiet.sag,
    }
    tables = {
        "steps": {
            "current_pa": firing.current_pa,
            "n_spikes": firing.n_spikes,
            "rate_hz": firing.rate_hz,
            "latency_ms": firing.latency_ms,
            "first_interval_ms": firing.first_interval_ms,
            "steady_mv": quiet.steady_mv,
            "n_in_sweep": firing.n_in_sweep,
        },
        "_steps": {"sweep": used, **quiet.columns, "adaptation_index": firing.adaptation},
    }
    evoked = np.zeros(len(spikes), bool)
    if firing.weakest_firing_step is not None:
        is_in_sweep = spikes.sweep == used[firing.weakest_firing_step]
        evoked = is_in_sweep & (spikes.time_s >= steps.start / recording.rate_hz)
    warnings = [*_warnings(firing, steps, spikes), *quiet.warnings]
    result = trial.result(measures, warnings, evoked=evoked)
    holding = aisid.Check.of("holding_current", steps.holding_range_pa)
    return replace(result, tables={**tables, **result.tables}).with_checks([holding])


def _firing(trial: Trial, steps: Steps) -> _Firing:
    rate_hz = trial.recording.rate_hz
    start_s = steps.start / rate_hz
    stop_s = steps.stop / rate_hz
    current_pa = steps.current_pa[trial.used_sweeps]
    in_sweeps_s = [trial.spikes.time_s[trial.spikes.sweep == i] for i in trial.used_sweeps]
    in_steps_ms = [
        1e3 * (times[(times >= start_s) & (times < stop_s)] - start_s) for times in in_sweeps_s
    ]
    n_spikes = np.array([len(times) for times in in_steps_ms])
    latency_ms = _times_of_spike(0, in_steps_ms)
    fires_early = np.array([(times < steps.rest / rate_hz).any() for times in in_sweeps_s])
    fires_undriven = (current_pa <= 0) & (n_spikes > 0)
    return _Firing(
        current_pa=current_pa,
        n_spikes=n_spikes,
        n_in_sweep=np.array([len(times) for times in in_sweeps_s]),
        rate_hz=n_spikes / (stop_s - start_s),
        latency_ms=latency_ms,
        first_interval_ms=_times_of_spike(1, in_steps_ms) - latency_ms,
        adaptation=np.array([_adaptation(times) for times in in_steps_ms]),
        at_rest=bool(fires_early.mean() >= SPONTANEOUS or fires_undriven.any()),
    )


def _times_of_spike(index: int, trains: list[Array]) -> Array:
    """The time of one spike in each train, or NaN where the train is too short to have it."""
    times = np.full(len(trains), np.nan)
    for i, train in enumerate(trains):
        if index < len(train):
            times[i] = train[index]
    return times


def _adaptation(times: Array) -> float:
    """The mean, over pairs of successive intervals, of their difference over their sum."""
    intervals = np.diff(times)
    shares = np.diff(intervals) / (intervals[1:] + intervals[:-1])
    if not shares.size:
        return np.nan
    return float(shares.mean())


def _rheobase_and_latency(firing: _Firing) -> tuple[aisid.Measure, aisid.Measure]:
    """Both come from the weakest step that makes the cell fire."""
    if firing.at_rest:
        return (
            aisid.Measure(None, "pA", missing=FIRES_AT_REST),
            aisid.Measure(None, "ms", missing=FIRES_AT_REST),
        )
    current_pa = firing.current_pa
    step = firing.weakest_firing_step
    if step is None:
        why = f"no step up to {current_pa.max():g} pA makes it fire"
        return (
            aisid.Measure(None, "pA", interval=(max(0, current_pa.max()), None), missing=why),
            aisid.Measure(None, "ms", missing=why),
        )
    next_weaker_pa = current_pa[current_pa < current_pa[step]].max(initial=0)
    return (
        aisid.Measure(current_pa[step], "pA", interval=(next_weaker_pa, current_pa[step])),
        aisid.Measure(firing.latency_ms[step], "ms"),
    )


def _measures_of_trains(firing: _Firing) -> dict[str, aisid.Measure]:
    current_pa = firing.current_pa
    n_spikes = firing.n_spikes
    first_interval = aisid.Measure(None, "ms", missing="no step gives two spikes")
    if (step := firing.weakest(n_spikes > 1)) is not None:
        first_interval = aisid.Measure(firing.first_interval_ms[step], "ms")
    adaptation = aisid.Measure(None, missing=f"no step gives {_TRAIN} spikes")
    if (step := firing.weakest((n_spikes >= _TRAIN) & (current_pa > 0))) is not None:
        adaptation = aisid.Measure(firing.adaptation[step])
    # The gain is that of the F–I curve up to its peak.
    rising = (n_spikes > 0) & (current_pa >= 0) & (current_pa <= current_pa[n_spikes.argmax()])
    gain = estimates.slope(
        current_pa[rising], firing.rate_hz[rising], unit="Hz/pA", of="steps with spikes"
    )
    return {
        "first_interval_ms": first_interval,
        "gain_hz_per_pa": gain,
        "fastest_hz": aisid.Measure(firing.rate_hz.max(), "Hz"),
        "adaptation_index": adaptation,
    }


def _warnings(firing: _Firing, steps: Steps, spikes: aisid.Spikes) -> list[str]:
    warnings = []
    if firing.at_rest:
        warnings.append(
            "The cell fires at rest, so its resting potential is only a median of Vm. The first "
            "spike is taken from the weakest depolarising step."
        )
    if steps.repeated:
        warnings.append("Each sweep steps more than once. Only the first step is measured.")
    elif len(spikes) and not firing.n_spikes.any() and not firing.at_rest:
        warnings.append(
            "The cell fires, but never during the steps that are measured. Check the times of the "
            "step, or give them with --start-ms, --stop-ms, --first-pa and --step-pa."
        )
    if steps.rest < steps.start:
        warnings.append(
            "Another pulse comes before the step, which can change the latency and the rheobase. "
            "Compare only cells that had the same protocol."
        )
    return warnings
