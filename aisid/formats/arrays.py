"""Bare arrays, as MATLAB (.mat) and NumPy (.npy, .npz) save them.

Such a file has no fixed layout, so the recording carries a note of what was taken for what.
"""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import SHORTEST_SWEEP, Recording
from aisid.data.result import Array, Source
from aisid.data.units import standard
from aisid.errors import InputError
from aisid.formats.array_axes import Column, columns_of, holds_sweeps_of_vm
from aisid.formats.array_contents import guessed_current_unit, guessed_vm_unit
from aisid.formats.array_rates import Variables, fields_of, rate_in_settings_hz, stated_rate_hz
from aisid.formats.assembly import assemble
from aisid.formats.patchmaster_export import exported_series, read_export
from aisid.formats.signals import Signal
from aisid.formats.time_column import in_seconds, is_name_of_time, is_unit_of_time, sweeps_by_time
from aisid.tables.headings import name_and_unit


class _Found(NamedTuple):
    """An array of samples among the variables."""

    name: str
    unit: str
    samples: Any
    siblings: Variables  # the structure that holds it, which may state its rate
    within: str  # the full name of that structure with a full stop, or ""
    start_s: float = 0.0


def read_mat(
    path: Path, rate_hz: float | None = None, series: int | str | None = None
) -> Recording:
    import pymatreader

    with warnings.catch_warnings(action="ignore"):  # of objects that hold no samples
        variables = pymatreader.read_mat(path)
    if by_place := exported_series(variables):
        return read_export(path, by_place, series)
    if series is not None:
        raise InputError(
            f"{path.name} has no series: it is not an export of PatchMaster. Leave --series out."
        )
    if "__header__" not in variables:  # version 7.3, whose names come in another order each time
        variables = _sorted(variables)
    return _recording(path, variables, given_hz=rate_hz, format="MATLAB")


def _sorted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _sorted(value[key]) for key in sorted(value)}
    return value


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
    """A channel's rate is its own structure's, the file's, the given one, or any structure's."""
    notes: list[str] = []
    arrays = _named_apart(list(_arrays_in(variables)))
    times, channels = _times_and_channels(arrays, notes)
    if not channels:
        raise InputError(f"{path.name} is not a recording: it holds no array of samples.")
    file_hz, edges = _clock(path, variables, times, notes)
    columns = [column._replace(sweeps=_split_at(edges, column.sweeps)) for column, _ in channels]
    columns = _with_units(columns, notes)

    sweeps: dict[int, list[Signal]] = {}
    for column, (_, array) in zip(columns, channels, strict=True):
        rate_hz = stated_rate_hz(path, array.siblings, notes) or file_hz or given_hz
        rate_hz = rate_hz or rate_in_settings_hz(path, variables, notes)
        if rate_hz is None:
            raise InputError(f"{path.name} does not state its sampling rate. Give --rate-hz.")
        for i, row in enumerate(column.sweeps):
            signal = Signal(column.name, column.unit, row, rate_hz=rate_hz, start_s=array.start_s)
            sweeps.setdefault(i, []).append(signal)
    return assemble(list(sweeps.values()), Source.of(path), format, notes=notes, timed=False)


def _named_apart(arrays: list[_Found]) -> list[_Found]:
    """Give their full names to the fields that several structures have, as each is a channel."""
    counts = Counter(array.name for array in arrays)
    named = []
    for array in arrays:
        if counts[array.name] > 1 and not is_name_of_time(array.name):
            array = array._replace(name=array.within + array.name)
        named.append(array)
    return named


def _times_and_channels(
    arrays: list[_Found], notes: list[str]
) -> tuple[list[Column], list[tuple[Column, _Found]]]:
    """The columns of times, and the other columns, each with the array that it is part of."""
    vm_shapes = {array.samples.shape for array in arrays if holds_sweeps_of_vm(array.samples)}
    times = []
    channels = []
    for array in arrays:
        for column in columns_of(array.name, array.unit, array.samples, notes, vm_shapes):
            if is_name_of_time(column.name) or is_unit_of_time(column.unit):
                times.append(column)
            else:
                channels.append((column, array))
    return times, channels


def _with_units(columns: list[Column], notes: list[str]) -> list[Column]:
    """Guess the unit of Vm. Beside Vm, and if no channel is a current, guess that one's too."""
    columns = [
        each._replace(unit=each.unit or guessed_vm_unit(each.name, each.sweeps, notes))
        for each in columns
    ]
    units = {standard(column.unit)[0] for column in columns}
    if "mV" not in units or "pA" in units:
        return columns
    return [
        each._replace(unit=each.unit or guessed_current_unit(each.name, each.sweeps, notes))
        for each in columns
    ]


def _clock(
    path: Path, variables: Variables, times: list[Column], notes: list[str]
) -> tuple[float | None, Array | None]:
    """The file's rate in Hz and the edges of its sweeps, as far as it gives them."""
    rate_hz = stated_rate_hz(path, variables, notes)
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


def _arrays_in(variables: Variables, within: str = "") -> Iterator[_Found]:
    """Find each array of samples, however deep in structures it lies."""
    for key, value in variables.items():
        fields = fields_of(value)
        if fields is None:
            if (samples := _as_samples(value)) is not None:
                name, unit = name_and_unit(key)
                yield _Found(name, unit, samples, siblings=variables, within=within)
        elif "values" in fields and "interval" in fields:
            yield _spike2_channel(key, fields)
        else:
            yield from _arrays_in(fields, f"{within}{key}.")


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
        within=f"{key}.",
        start_s=float(structure.get("start", 0)),
    )
