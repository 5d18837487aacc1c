"""One `Result` to and from one HDF5 group."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar
from urllib.parse import quote, unquote

import h5py
import numpy as np

from aisid.data.checks.check import Check
from aisid.data.kinds import class_of
from aisid.data.result import Array, Measure, Place, Result, Source, Trace, describe

T = TypeVar("T")

_TEXT = ("kind", "cell", "label")
_JSON = ("place", "findings", "measures", "warnings", "tags", "settings", "inputs", "versions")


def identity(result: Result) -> str:
    """A hash of what a result says and came from, but not of where its files lay."""
    about = describe(result)
    about["inputs"] = [(source.sha256, source.part) for source in result.inputs]
    del about["checks"]  # results without any must keep the identity that their archive gave them
    # Six digits, so that the last bits of another processor's arithmetic do not count.
    rounded = json.loads(json.dumps(about), parse_float=lambda text: f"{float(text):.6g}")
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:24]


def write(group: h5py.Group, result: Result) -> None:
    about = describe(result)
    for name in _TEXT:  # HDF5 text holds neither NUL nor the undecodable bytes of a file name
        group.attrs[name] = about[name].replace("\0", "").encode(errors="replace").decode()
    for name in _JSON:
        group.attrs[name] = json.dumps(about[name])
    if result.checks:
        group.attrs["checks"] = json.dumps(about["checks"])
    traces = group.create_group("traces", track_order=True)
    tables = group.create_group("tables", track_order=True)
    for name, trace in result.traces.items():
        dataset = _dataset(traces, name, np.asarray(trace.values))
        dataset.attrs.update(
            unit=trace.unit, start=trace.start, step=trace.step, axis_unit=trace.axis_unit
        )
    for name, table in result.tables.items():
        _dataset(tables, name, _records(table))


def description(group: h5py.Group) -> str:
    """All of a stored result but its arrays, as one line of JSON."""
    attributes = dict(group.attrs)
    fields = {name: json.dumps(attributes[name]) for name in _TEXT}
    fields |= {name: attributes[name] for name in _JSON}
    fields["checks"] = attributes.get("checks", "[]")
    return "{" + ", ".join(f'"{name}": {text}' for name, text in fields.items()) + "}"


def read(group: h5py.Group, *, arrays: bool = True) -> Result:
    result = from_description(description(group))
    return with_arrays(result, group) if arrays else result


def from_description(text: str) -> Result:
    about = json.loads(text)
    return class_of(about["kind"])(
        **{name: about[name] for name in (*_TEXT, "findings", "tags", "settings", "versions")},
        place=Place(**about["place"]),
        measures={name: _measure(measure) for name, measure in about["measures"].items()},
        warnings=tuple(about["warnings"]),
        checks=tuple([_restored(Check, check) for check in about["checks"]]),
        inputs=tuple(Source(**source) for source in about["inputs"]),
    )


def _measure(fields: dict[str, Any]) -> Measure:
    if fields["interval"] is not None:
        fields["interval"] = tuple(fields["interval"])
    return _restored(Measure, fields)


def _restored(cls: type[T], fields: Mapping[str, Any]) -> T:
    """Make an object from all its stored fields, as pickle does.

    They were checked when it was first made, and an archive has some eighty such for each site.
    """
    restored = object.__new__(cls)
    restored.__dict__.update(fields)
    return restored


def with_arrays(result: Result, group: h5py.Group) -> Result:
    tables = _read_tables(group["tables"])
    return replace(result, tables=tables, traces=_read_traces(group["traces"]))


def mend_empty_tables(group: h5py.Group) -> None:
    """Write a result's empty tables again, as they are written today."""
    tables = group["tables"]
    for name in [name for name, dataset in tables.items() if not dataset.size]:
        columns = _columns(tables[name][()])
        del tables[name]
        _dataset(tables, unquote(name), _records(columns))


def _read_tables(group: h5py.Group) -> dict[str, dict[str, Array]]:
    return {unquote(name): _columns(dataset[()]) for name, dataset in group.items()}


def _read_traces(group: h5py.Group) -> dict[str, Trace]:
    return {unquote(name): Trace(dataset[()], **dataset.attrs) for name, dataset in group.items()}


def _dataset(group: h5py.Group, name: str, values: Array) -> h5py.Dataset:
    # A compressed dataset carries some 2 kB of index, so small ones are better off without.
    packing: dict[str, Any] = {}
    if values.nbytes > 4096:
        chunks = values.shape if values.nbytes < 1 << 20 else True
        packing = {"compression": "gzip", "shuffle": True, "chunks": chunks}
    return group.create_dataset(quote(name, safe=" "), data=values, **packing)


def _records(table: Mapping[str, Array]) -> Array:
    columns = {name: _storable(np.asarray(column)) for name, column in table.items()}
    if not columns:
        return np.empty(0)
    n_rows = len(next(iter(columns.values())))
    records = np.empty(n_rows, dtype=[(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def _storable(column: Array) -> Array:
    if column.dtype == np.int64 and not column.size:
        return column.astype(np.int32)  # R's rhdf5 cannot read an empty table of 64-bit integers
    if column.dtype.kind in "biuf":
        return column
    values = column.tolist()
    if column.dtype.kind == "O" and not any(isinstance(value, str) for value in values):
        return column.astype(float)  # None becomes NaN
    texts = [_encoded(value) for value in values]
    return np.array(texts, h5py.string_dtype(length=max([1, *map(len, texts)])))


def _encoded(value: object) -> bytes:
    return b"" if value is None else str(value).encode(errors="replace")


def _columns(records: Array) -> dict[str, Array]:
    columns = {}
    for name in records.dtype.names or ():
        column = records[name]
        if column.dtype.kind == "S":
            column = np.array([text.decode() for text in column], str)
        elif column.dtype == np.int32 and not column.size:
            column = column.astype(np.int64)
        columns[name] = column
    return columns
