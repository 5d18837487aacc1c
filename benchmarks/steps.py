"""The measures of step files, beside eFEL's and ipfx's: python -m benchmarks.steps FILE...

It needs pip install efel, and pip install --no-deps ipfx.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import efel
import numpy as np
from ipfx import subthresh_features

import aisid
from aisid_excitability import measure_steps


def pairs(path: str) -> Iterator[tuple[str, float | None, float]]:
    """Each measure by aisid and by its peer, on the sweep that aisid took it from."""
    recording = aisid.read(path)
    result, vm = measure_steps(recording), aisid.find_spikes(recording).vm
    steps = {**result.tables["steps"], **result.tables["_steps"]}
    start = result.settings["start_ms"]
    stop = result.settings["stop_ms"]
    current = steps["current_pa"]

    def trace(i: Any) -> tuple[Any, Any]:
        values = vm.values(*recording.sweeps[steps["sweep"][i]])
        values = values[: round(1.1e-3 * stop * recording.rate_hz)]  # without any second step
        return np.arange(len(values)) / recording.rate_hz * 1e3, values

    def by_efel(i: Any, feature: str) -> float:
        sweep = dict(zip("TV", trace(i), strict=True)) | {"stim_start": [start], "stim_end": [stop]}
        found = efel.get_feature_values([sweep], [feature])[0][feature]
        return np.nan if found is None or not len(found) else float(found[0])

    def weakest(among: Any) -> Any:
        return np.where(among & (current > 0), current, np.inf).argmin()

    if len(fitted := np.flatnonzero(steps["in_resistance"])) > 1:
        steady = [by_efel(i, "steady_state_voltage_stimend") for i in fitted]
        mohm = np.polyfit(current[fitted] / 1e3, steady, 1)[0]
        yield "Input resistance (MΩ), eFEL", result.input_resistance_mohm.value, mohm
    if (fitted := np.flatnonzero(np.isfinite(steps["time_constant_ms"]))).size:
        taus = [
            subthresh_features.time_constant(
                t / 1e3, v, 0 * v, start / 1e3, stop / 1e3, baseline_interval=start / 2e3, min_snr=0
            )
            for t, v in map(trace, fitted)
        ]
        yield "Time constant (ms), ipfx", result.time_constant_ms.value, 1e3 * np.nanmedian(taus)
    for i in np.flatnonzero(steps["sag_ratio"] == result.sag_ratio.value)[:1]:
        yield "Sag ratio, eFEL", result.sag_ratio.value, by_efel(i, "sag_ratio1")
    if result.adaptation_index.value is not None:
        index = by_efel(weakest(steps["n_spikes"] >= 5), "adaptation_index")
        yield "Adaptation index, eFEL", result.adaptation_index.value, index
    for name, measure, feature in (
        ("First threshold (mV), eFEL", result.first_spike_threshold_mv, "AP_begin_voltage"),
        ("First half-width (ms), eFEL", result.first_spike_half_width_ms, "AP_duration_half_width"),
    ):
        yield name, measure.value, by_efel(weakest(steps["n_spikes"] > 0), feature)


def main() -> None:
    warnings.simplefilter("ignore")
    settings = {"interp_step": 0.01, "strict_stiminterval": True, "spike_skipf": 0.0}
    for name, value in settings.items():
        efel.set_setting(name, value)
    for path in sys.argv[1:]:
        print(path)
        for name, by_aisid, by_peer in pairs(path):
            print(f"  {name}: {by_aisid or np.nan:.3f} against {by_peer:.3f}")


if __name__ == "__main__":
    main()
