"""Bare arrays, as MATLAB (.mat) and NumPy (.npy, .npz) save them.

Such a file has no fixed layout, so the recording carries a note of what was taken for what.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import SHORTEST_SWEEP, Recording
from aisid.data.result import Array, Source
from aisid.data.units import standard
from aisid.errors import InputError, listed
from aisid.formats.assembly import Signal, assemble, rests_like_a_cell
from aisid.formats.text import TIME, in_seconds, sweeps_by_time
from aisid.tables.headings import name_and_unit

_RATE = re.compile(r"(fs|sr|sf|s?rate|sampl(e|ing)_?(rate|freq(uency)?))_?(k?hz)?", re.IGNORECASE)
_INTERVAL = re.compile(r"dt|si|(sampl(e|ing)_?)?interval", re.IGNORECASE)
_LEAST_RATE_HZ = 1000  # a rate below this, without a unit, is in kHz: no spike could be seen at it


def read_mat(path: Path, rate_hz: float | None = None) -> Recording:
    import pymatreader

    with warnings.catch_warnings(action="ignore"):  # of objects that hold no samples
        variables = pymatreader.read_mat(path)
    return _recording(path, variables, rate_hz, "MATLAB")


def read_numpy(path: Path, rate_hz: float | None = None) -> Recording:
    with path.open("rb") as file:
        try:
            loaded = np.load(file)
            variables = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise InputError(
                f"{path.name} holds Python objects, which could run code when loaded. Save plain "
                "arrays, as with np.savez(file, vm_mv=vm, lfp_uv=lfp, rate_hz=rate)."
            ) from None
    return _recording(path, variables, rate_hz, "NumPy")


def _recording(
    path: Path, variables: Mapping[str, Any], given_hz: float | None, format: str
) -> Recording:
    found = list(_flattened(_patchmaster(variables) or variables))
    notes: list[str] = []
    columns = [column for own in found for column in _columns(*own[:3], notes)]
    times = [c for c in columns if TIME.fullmatch(c[0]) or standard(c[1])[0] == "s"]
    columns = [c for c in columns if not any(c is time for time in times)]
    if not columns:
        raise InputError(f"{path.name} is not a recording: it holds no array of samples.")
    edges, rate_hz = None, _stated_rate(path, variables, notes)
    if times:
        edges, step = sweeps_by_time(path, times[0][2][0].astype(float))
        if rate_hz is None:
            step_s, guessed = in_seconds(path, step, times[0][1])
            rate_hz, notes = 1 / step_s, [*notes, *guessed]
    clocks = {name: about for name, _, _, about in found}
    sweeps: dict[int, list[Signal]] = {}
    for name, unit, rows in columns:
        about = clocks.get(name, {})
        own_hz = _stated_rate(path, about, notes) or rate_hz or given_hz
        if own_hz is None:
            raise InputError(f"{path.name} does not state its sampling rate. Give --rate-hz.")
        if edges is not None and [*map(len, rows)] == [edges[-1]]:
            rows = np.split(rows[0], edges[1:-1])
        unit = unit or _unit_of_vm(name, rows[0], notes)
        for i, row in enumerate(rows):
            signal = Signal(name, unit, row, own_hz, float(about.get("start", 0)))
            sweeps.setdefault(i, []).append(signal)
    return assemble(list(sweeps.values()), Source.of(path), format, notes, timed=False)


def _flattened(variables: Mapping[str, Any]) -> Iterator[tuple[str, str, Any, Mapping[str, Any]]]:
    """Yield the name, unit and samples of each array of numbers, and the structure that holds it.

    Spike2 exports each channel as a structure with a title, units, an interval and its values.
    """
    for key, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {name: value[name] for name in value.dtype.names}
        if isinstance(value, Mapping):
            if "values" in value and "interval" in value:
                samples = np.asarray(value["values"])
                if samples.dtype.kind == "i":  # Spike2's own rule for its 16-bit values
                    samples = samples * value.get("scale", 1) + value.get("offset", 0)
                yield str(value.get("title") or key), str(value.get("units", "")), samples, value
            else:
                yield from _flattened(value)
        elif _is_ragged(value):
            yield *name_and_unit(key), value, variables
        elif isinstance(value, np.ndarray) or _is_table(value):
            samples = np.squeeze(value)
            if samples.dtype.kind in "iuf" and max(samples.shape, default=0) >= SHORTEST_SWEEP:
                yield *name_and_unit(key), samples, variables


def _patchmaster(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Regroup PatchMaster's export, whose variables are named by group, series, sweep and trace.

    Each has a column of times and one of samples.
    """
    named = [(m, v) for key, v in variables.items() if (m := re.fullmatch(r"Trace(_\d+){4}", key))]
    traces: dict[str, Any] = {}
    for match, columns in sorted(named, key=lambda pair: [*map(int, pair[0][0].split("_")[1:])]):
        traces.setdefault(f"trace{match[1][1:]}", []).append(columns[:, 1])
        traces["dt_s"] = float(columns[1, 0] - columns[0, 0])
    return traces


def _is_ragged(value: Any) -> bool:
    """Whether this is a MATLAB cell array of sweeps that differ in length."""
    sweeps = isinstance(value, list) and all(np.ndim(item) == 1 for item in value)
    lengths = {len(item) for item in value} if sweeps else set()
    return len(lengths) > 1 and min(lengths) >= SHORTEST_SWEEP


def _is_table(value: Any) -> bool:
    """Whether this is a MATLAB cell array whose items are arrays of one shape."""
    arrays = isinstance(value, list) and all(isinstance(item, np.ndarray) for item in value)
    return arrays and len({item.shape for item in value}) == 1


def _columns(name: str, unit: str, samples: Any, notes: list[str]) -> list[tuple[str, str, Any]]:
    """Split an array into channels: each with a name, a unit, and its sweeps × samples.

    Time runs along the longest axis. Rows that are alike are sweeps, and others are channels.
    """
    if isinstance(samples, list):
        return [(name, unit, samples)]
    if samples.ndim > 3:
        return []
    samples = np.moveaxis(samples, int(np.argmax(samples.shape)), -1)
    if samples.ndim == 1:
        return [(name or "ch0", unit, samples[None])]
    kinds = np.apply_along_axis(_kind, -1, samples)
    if samples.ndim == 2:
        voltages = kinds[kinds != "time"]
        alike = len(set(voltages)) == 1 and (voltages[0] != "other" or name not in ("", "data"))
        parts = [samples[kinds != "time"]] if alike else list(samples[kinds != "time", None])
        times = list(samples[kinds == "time", None][:1])
    else:
        across = 0 if (kinds == kinds[:, :1]).all() else 1
        each = list(zip(np.moveaxis(samples, across, 0), kinds.take(0, 1 - across), strict=True))
        parts, times = ([x for x, kind in each if (kind == "time") == t] for t in (False, True))
    if len(parts) > 1 or (parts and len(parts[0]) > 1):
        notes.append(
            f"{name or 'The array'} is read as {len(parts)} × {len(parts[0])} × "
            f"{samples.shape[-1]} (channels × sweeps × samples)."
        )
    names = (
        [name] if name and len(parts) == 1 else [f"{name or 'ch'}{i}" for i in range(len(parts))]
    )
    channels = [(own, unit, rows) for own, rows in zip(names, parts, strict=True)]
    return [*(("time", "", rows) for rows in times), *channels]


def _kind(row: Array) -> str:
    """Tell whether a row holds times, Vm in mV or in V, or something else."""
    steps = np.diff(row[:1000].astype(float))
    if np.mean(steps > 0) > 0.9 and np.percentile(steps, 90) < 3 * np.percentile(steps, 10):
        return "time"
    units = [unit for unit, size in (("mV", 1), ("V", 1e3)) if rests_like_a_cell(row * size)]
    # An LFP with an offset may lie where Vm does, but Vm's noise is far smaller than its level.
    quiet = np.nanmedian(np.abs(steps)) < np.abs(np.nanmedian(row)) / 50
    return units[0] if units and quiet and row.dtype.kind == "f" else "other"


def _unit_of_vm(name: str, row: Array, notes: list[str]) -> str:
    if (kind := _kind(row)) not in ("mV", "V"):
        return ""
    notes.append(
        f"{name} has no unit. It is taken for Vm in {kind}, since it rests as a cell does."
    )
    return kind


def _stated_rate(path: Path, variables: Mapping[str, Any], notes: list[str]) -> float | None:
    """The sampling rate that a number such as `fs`, `rate_hz` or `dt_ms` gives."""
    rates = {}
    for key, value in variables.items():
        # In an array of structures, each sweep has its own copy of the number.
        repeated = isinstance(value, list) and all(isinstance(item, int | float) for item in value)
        number = np.ravel(value) if isinstance(value, int | float | np.ndarray) else np.empty(0)
        number = np.unique(value) if repeated else number
        if number.size != 1 or number.dtype.kind not in "iuf" or not number[0] > 0:
            continue
        name, unit = name_and_unit(key)
        if match := _RATE.fullmatch(key):
            unit = (match[5] or ("hz" if number[0] >= _LEAST_RATE_HZ else "khz")).lower()
            rates[key] = float(number[0]) * (1e3 if unit == "khz" else 1)
        elif _INTERVAL.fullmatch(name):
            unit = unit or "s" * ("values" in variables)  # Spike2's are in seconds
            step_s, guessed = in_seconds(path, float(number[0]), unit)
            rates[key] = 1 / step_s
            notes += guessed
    if rates and max(rates.values()) > 1.001 * min(rates.values()):
        raise InputError(f"{path.name} gives different rates in {listed([*rates])}. Keep one.")
    return next(iter(rates.values()), None)
