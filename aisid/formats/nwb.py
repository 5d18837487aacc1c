"""Neurodata Without Borders: current-clamp sweeps, and electrodes recorded on the same clock."""

from __future__ import annotations

import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Array
from aisid.errors import InputError


def read_nwb(path: Path) -> Recording:
    try:
        import pynwb
    except ImportError:
        raise InputError(
            f'{path.name} needs pynwb. In aisid\'s folder, run pip install ".[nwb]".'
        ) from None
    # pynwb warns of schema versions, which say nothing of the samples.
    with warnings.catch_warnings(action="ignore"), pynwb.NWBHDF5IO(path, "r") as reader:
        file = reader.read()
        acquired = [s for s in file.acquisition.values() if isinstance(s, pynwb.TimeSeries)]
        sweeps = [s for s in acquired if isinstance(s, pynwb.icephys.CurrentClampSeries)]
        if not sweeps:
            raise InputError(f"{path.name} has no CurrentClampSeries. Record in current clamp.")
        rate_hz = sweeps[0].rate
        if any(not sweep.rate or sweep.rate != rate_hz for sweep in sweeps):
            raise InputError(f"{path.name} has no one sampling rate. Save each protocol apart.")
        sweeps.sort(key=lambda sweep: (sweep.sweep_number or 0, sweep.starting_time))
        leading = [sweep for sweep in sweeps if sweep.electrode is sweeps[0].electrode]
        channels: dict[str, list[Array]] = defaultdict(list)
        for sweep in sweeps:
            channels[sweep.electrode.name].append(_scaled(sweep))
        fields = [s for s in acquired if isinstance(s, pynwb.ecephys.ElectricalSeries)]
        for sweep in leading:
            for series in fields:
                for name, values in _during(series, sweep).items():
                    channels[name].append(values)
        units = ["V"] * len(channels)
        stimuli = {
            s.sweep_number: s
            for s in file.stimulus.values()
            if isinstance(s, pynwb.icephys.CurrentClampStimulusSeries)
            and s.electrode is sweeps[0].electrode
            and s.sweep_number is not None
        }
        if all(sweep.sweep_number in stimuli for sweep in leading):
            channels["stimulus"] = [_scaled(stimuli[sweep.sweep_number]) for sweep in leading]
            units.append("A")
        starts_s = np.array([sweep.starting_time for sweep in leading])
    recording = Recording.from_arrays(channels, units=units, rate_hz=rate_hz, name=path.name)
    notes: tuple[str, ...] = ()
    if fields and not any(name.startswith("electrode ") for name in channels):
        notes = (f"The electrodes of {path.name} do not share Vm's rate and times, so are unused.",)
    return replace(recording, format="NWB", sweep_starts_s=starts_s, warnings=notes)


def _scaled(series: Any, span: slice = np.s_[:]) -> Array:
    """Return the samples of a series in volts or amperes, the units of the NWB standard."""
    gains = getattr(series, "channel_conversion", None)
    gain = series.conversion * (1 if gains is None else np.asarray(gains))
    return np.asarray(series.data[span], float) * gain + series.offset


def _during(series: Any, sweep: Any) -> dict[str, Array]:
    """Each electrode's part of `series` that was recorded with `sweep`, if it holds all of it."""
    if series.rate != sweep.rate:
        return {}
    first = round((sweep.starting_time - series.starting_time) * sweep.rate)
    n = len(sweep.data)
    if first < 0 or first + n > len(series.data):
        return {}
    columns = _scaled(series, np.s_[first : first + n]).reshape(n, -1).T
    rows = series.electrodes.data[:]
    return {f"electrode {row}": column for row, column in zip(rows, columns, strict=True)}
