"""PatchMaster's MATLAB export, whose variables are named by group, series, sweep and trace.

Each variable has a column of times in seconds, and a column of samples in volts or amperes.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Array, Source
from aisid.formats.array_contents import unit_of_vm
from aisid.formats.assembly import assemble
from aisid.formats.series import Series, choose_series, described
from aisid.formats.signals import Signal
from aisid.formats.time_column import sweeps_by_time

_TRACE = re.compile(r"Trace_(\d+)_(\d+)_(\d+)_(\d+)")
_LARGEST_CURRENT_A = 1e-6  # no pipette passes as much, and the noise of any voltage is more volts

_Sweeps = dict[int, dict[int, Array]]  # the variables of a series, by sweep and then by trace


def exported_series(variables: Mapping[str, Any]) -> dict[str, _Sweeps]:
    """Each series under its place in PatchMaster's tree, such as "1.2". Other files have none."""
    numbered = {}
    for key, value in variables.items():
        match = _TRACE.fullmatch(key)
        if match and _has_times_and_samples(value):
            numbered[tuple(map(int, match.groups()))] = value
    by_place: dict[str, _Sweeps] = {}
    for group, series, sweep, trace in sorted(numbered):
        sweeps = by_place.setdefault(f"{group}.{series}", {})
        sweeps.setdefault(sweep, {})[trace] = numbered[group, series, sweep, trace]
    return by_place


def _has_times_and_samples(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.shape[1:] == (2,) and len(value) > 1


def read_export(path: Path, by_place: dict[str, _Sweeps], series: int | str | None) -> Recording:
    offered = [Series((place,), len(sweeps)) for place, sweeps in by_place.items()]
    index = choose_series(path, offered, series)
    chosen = list(by_place.values())[index]
    units = _units(chosen)
    notes = [
        f"trace{trace} has no unit. By the size of its values, it is taken to be in {unit}."
        for trace, unit in units.items()
        if unit
    ]
    sweeps = [
        [_signal(path, trace, units[trace], columns) for trace, columns in traces.items()]
        for traces in chosen.values()
    ]
    # The export counts time from the start of each sweep, or on one clock for all of them.
    timed = all(later[0].start_s > earlier[0].start_s for earlier, later in pairwise(sweeps))
    part = f"series {index + 1}" if len(offered) > 1 else ""
    recording = assemble(sweeps, Source.of(path, part), "MATLAB", notes=notes, timed=timed)
    return replace(recording, series=described(offered))


def _signal(path: Path, trace: int, unit: str, columns: Array) -> Signal:
    times_s, samples = columns.T
    _, step_s = sweeps_by_time(path, times_s.astype(float))
    return Signal(f"trace{trace}", unit, samples, rate_hz=1 / step_s, start_s=float(times_s[0]))


def _units(sweeps: _Sweeps) -> dict[int, str]:
    """The unit of each trace. If Vm is in mV, the file was rescaled and the others are unknown."""
    rows: dict[int, list[Array]] = {}
    for traces in sweeps.values():
        for trace, columns in traces.items():
            rows.setdefault(trace, []).append(columns[:, 1])
    of_vm = {trace: unit_of_vm(rows[trace]) for trace in rows}
    if "mV" in of_vm.values():
        return of_vm
    return {trace: _volts_or_amperes(rows[trace]) for trace in rows}


def _volts_or_amperes(rows: list[Array]) -> str:
    largest = max(np.nanmax(np.abs(row)) for row in rows)
    return "A" if largest < _LARGEST_CURRENT_A else "V"
