"""Bare arrays, as MATLAB (.mat) and NumPy (.npy, .npz) save them.

Such a file has no fixed layout, so the recording carries a note of what was taken for what.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import SHORTEST_SWEEP, Recording
from aisid.data.result import Array, Source
from aisid.errors import InputError, listed
from aisid.formats.array_axes import Column, Content, columns_of, content_of
from aisid.formats.assembly import assemble
from aisid.formats.signals import Signal
from aisid.formats.time_column import in_seconds, is_name_of_time, is_unit_of_time, sweeps_by_time
from aisid.tables.headings import name_and_unit

_RATE = re.compile(
    r"(fs|sr|sf|s?rate|sampl(e|ing)_?(rate|freq(uency)?))_?(?P<unit>k?hz)?", re.IGNORECASE
)
_INTERVAL = re.compile(r"dt|si|(sampl(e|ing)_?)?interval", re.IGNORECASE)
_LEAST_RATE_HZ = 1000  # a rate below this, without a unit, is in kHz: no spike could be seen at it
_SAME_RATE = 1.001  # two rates within this ratio differ only by rounding
_PATCHMASTER_TRACE = re.compile(r"Trace(_\d+){4}")

Variables = Mapping[str, Any]


class _Found(NamedTuple):
    """An array of samples among the variables."""

    name: str
    unit: str
    samples: Any
    siblings: Variables  # the structure that holds it, which may state its rate and its start


def read_mat(path: Path, rate_hz: float | None = None) -> Recording:
    import pymatreader

    with warnings.catch_warnings(action="ignore"):  # of objects that hold no samples
        variables = pymatreader.read_mat(path)
    return _recording(path, variables, given_hz=rate_hz, format="MATLAB")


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
    return _recording(path, variables, given_hz=rate_hz, format="NumPy")


def _recording(
    path: Path, variables: Variables, *, given_hz: float | None, format: str
) -> Recording:
    """A channel's rate is that of its own structure, or else the file's, or else the given one."""
    notes: list[str] = []
    arrays = list(_arrays_in(_patchmaster(variables) or variables))
    times, channels = _times_and_channels(arrays, notes)
    if not channels:
        raise InputError(f"{path.name} is not a recording: it holds no array of samples.")
    file_hz, edges = _clock(path, variables, times, notes)

    siblings_by_name = {array.name: array.siblings for array in arrays}
    sweeps: dict[int, list[Signal]] = {}
    for channel in channels:
        siblings = siblings_by_name.get(channel.name, {})
        rate_hz = _stated_rate_hz(path, siblings, notes) or file_hz or given_hz
        if rate_hz is None:
            raise InputError(f"{path.name} does not state its sampling rate. Give --rate-hz.")
        rows = _split_at(edges, channel.sweeps)
        unit = channel.unit or _unit_of_vm(channel.name, rows[0], notes)
        start_s = float(siblings.get("start", 0))
        for i, row in enumerate(rows):
            signal = Signal(channel.name, unit, row, rate_hz=rate_hz, start_s=start_s)
            sweeps.setdefault(i, []).append(signal)
    return assemble(list(sweeps.values()), Source.of(path), format, notes=notes, timed=False)


def _times_and_channels(
    arrays: list[_Found], notes: list[str]
) -> tuple[list[Column], list[Column]]:
    times = []
    channels = []
    for array in arrays:
        for column in columns_of(array.name, array.unit, array.samples, notes):
            if is_name_of_time(column.name) or is_unit_of_time(column.unit):
                times.append(column)
            else:
                channels.append(column)
    return times, channels


def _clock(
    path: Path, variables: Variables, times: list[Column], notes: list[str]
) -> tuple[float | None, Array | None]:
    """The file's rate in Hz and the edges of its sweeps, as far as it gives them."""
    rate_hz = _stated_rate_hz(path, variables, notes)
    if not times:
        return rate_hz, None
    edges, step = sweeps_by_time(path, times[0].sweeps[0].astype(float))
    if rate_hz is None:
        step_s, guesses = in_seconds(path, step, times[0].unit)
        rate_hz = 1 / step_s
        notes += guesses
    return rate_hz, edges


def _split_at(edges: Array | None, rows: Any) -> Any:
    """Split a single row into sweeps, if it is as long as the times that gave these edges."""
    if edges is not None and len(rows) == 1 and len(rows[0]) == edges[-1]:
        return np.split(rows[0], edges[1:-1])
    return rows


def _unit_of_vm(name: str, row: Array, notes: list[str]) -> str:
    """The unit in which this row would be Vm, or "" if there is none."""
    content = content_of(row)
    if content not in (Content.VM_IN_MV, Content.VM_IN_V):
        return ""
    unit = content.value
    notes.append(
        f"{name} has no unit. It is taken for Vm in {unit}, since it rests as a cell does."
    )
    return unit


def _arrays_in(variables: Variables) -> Iterator[_Found]:
    """Find each array of samples, however deep in structures it lies."""
    for key, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {name: value[name] for name in value.dtype.names}
        if not isinstance(value, Mapping):
            if (samples := _as_samples(value)) is not None:
                name, unit = name_and_unit(key)
                yield _Found(name, unit, samples, siblings=variables)
        elif "values" in value and "interval" in value:
            yield _spike2_channel(key, value)
        else:
            yield from _arrays_in(value)


def _as_samples(value: Any) -> Any:
    """The value as an array or a list of sweeps, or None if it cannot hold samples."""
    if _is_ragged(value):
        return value
    if isinstance(value, np.ndarray) or _is_table(value):
        samples = np.squeeze(value)
        if samples.dtype.kind in "iuf" and max(samples.shape, default=0) >= SHORTEST_SWEEP:
            return samples
    return None


def _is_ragged(value: Any) -> bool:
    """Whether this is a MATLAB cell array of sweeps that differ in length."""
    if not (isinstance(value, list) and all(np.ndim(item) == 1 for item in value)):
        return False
    lengths = {len(item) for item in value}
    return len(lengths) > 1 and min(lengths) >= SHORTEST_SWEEP


def _is_table(value: Any) -> bool:
    """Whether this is a MATLAB cell array whose items are arrays of one shape."""
    has_arrays = isinstance(value, list) and all(isinstance(item, np.ndarray) for item in value)
    return has_arrays and len({item.shape for item in value}) == 1


def _spike2_channel(key: str, structure: Variables) -> _Found:
    """Spike2 exports each channel as a structure: a title, units, an interval and its values."""
    samples = np.asarray(structure["values"])
    if samples.dtype.kind == "i":  # this is Spike2's own rule for its 16-bit values
        samples = samples * structure.get("scale", 1) + structure.get("offset", 0)
    return _Found(
        name=str(structure.get("title") or key),
        unit=str(structure.get("units", "")),
        samples=samples,
        siblings=structure,
    )


def _patchmaster(variables: Variables) -> dict[str, Any]:
    """Regroup PatchMaster's export, whose variables are named by group, series, sweep and trace.

    Each has a column of times and one of samples. Any other file gives nothing.
    """
    keys = [key for key in variables if _PATCHMASTER_TRACE.fullmatch(key)]
    keys.sort(key=lambda key: [int(number) for number in key.split("_")[1:]])
    traces: dict[str, Any] = {}
    for key in keys:
        columns = variables[key]
        trace_number = key.rpartition("_")[2]
        traces.setdefault(f"trace{trace_number}", []).append(columns[:, 1])
        traces["dt_s"] = float(columns[1, 0] - columns[0, 0])
    return traces


def _stated_rate_hz(path: Path, variables: Variables, notes: list[str]) -> float | None:
    """The sampling rate that a number such as `fs`, `rate_hz` or `dt_ms` gives."""
    rates_hz = {}
    for key, value in variables.items():
        number = _one_positive_number(value)
        if number is None:
            continue
        name, unit = name_and_unit(key)
        if match := _RATE.fullmatch(key):
            rates_hz[key] = _in_hz(number, match["unit"])
        elif _INTERVAL.fullmatch(name):
            if not unit and "values" in variables:  # Spike2's intervals are in seconds
                unit = "s"
            step_s, guesses = in_seconds(path, number, unit)
            rates_hz[key] = 1 / step_s
            notes += guesses
    if rates_hz and max(rates_hz.values()) > _SAME_RATE * min(rates_hz.values()):
        raise InputError(f"{path.name} gives different rates in {listed([*rates_hz])}. Keep one.")
    return next(iter(rates_hz.values()), None)


def _one_positive_number(value: Any) -> float | None:
    if isinstance(value, int | float | np.ndarray):
        numbers = np.ravel(value)
    elif isinstance(value, list) and all(isinstance(item, int | float) for item in value):
        numbers = np.unique(value)  # in an array of structures, each sweep has its own copy
    else:
        return None
    if numbers.size == 1 and numbers.dtype.kind in "iuf" and numbers[0] > 0:
        return float(numbers[0])
    return None


def _in_hz(rate: float, unit: str | None) -> float:
    is_in_khz = unit.lower() == "khz" if unit else rate < _LEAST_RATE_HZ
    if is_in_khz:
        return rate * 1e3
    return rate
