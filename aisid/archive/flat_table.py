"""The group /table: the default export as plain columns, for programs other than aisid.

It is written anew with each change. Only the rows of new results are made from those results; the
others are copied, and get today's cells and tags.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from urllib.parse import unquote

import h5py
import numpy as np

from aisid.archive.catalogue import Catalogue
from aisid.data import rows
from aisid.data.findings import Kind
from aisid.data.result import Array, Result

NAME = "table"

Columns = dict[str, Array]  # each holds floats, or UTF-8 bytes

_IS_TAG = "is_tag"
_WORTH_COMPRESSING = 16_384  # bytes: a compressed dataset carries some 2 kB of index


def take_out(file: h5py.File) -> Columns:
    """Remove the table from the file, and return its columns but for the tags."""
    if NAME not in file:
        return {}
    datasets = file[NAME].items()
    columns = {unquote(name): each[()] for name, each in datasets if _IS_TAG not in each.attrs}
    del datasets, file[NAME]
    return columns


def write(
    file: h5py.File, old: Columns, catalogue: Catalogue, read: Callable[[str], Result]
) -> None:
    """Write the table of the results that count. `read` gives any result that `old` lacks."""
    records = [record for record in catalogue.counting() if record.subject.kind != Kind.CELL]
    ids = [record.subject.id for record in records]
    columns = _columns(ids, old, read)
    columns["cell"] = _as_column([catalogue.cell(key) for key in ids])
    columns["id"] = _as_column(ids)
    group = file.create_group(NAME, track_order=True)
    for name, column in columns.items():
        _store(group, name, column)
    for name, column in _as_columns([catalogue.tags(key) for key in ids]).items():
        heading = f"tag_{name}" if name in columns else name
        if (dataset := _store(group, heading, column)) is not None:
            dataset.attrs[_IS_TAG] = 1


def _columns(ids: Sequence[str], old: Columns, read: Callable[[str], Result]) -> Columns:
    """The columns of these results, in their order."""
    position = {key.decode(): row for row, key in enumerate(old.get("id", ()))}
    n_old = len(position)
    new_ids = [key for key in ids if key not in position]
    new = _as_columns([rows.whole(read(key)) for key in new_ids])
    position |= {key: n_old + row for row, key in enumerate(new_ids)}
    order = np.array([position[key] for key in ids], int)
    columns = {}
    for name in old | new:
        earlier = old.get(name, np.full(n_old, np.nan))
        later = new.get(name, np.full(len(new_ids), np.nan))
        if earlier.dtype.kind != later.dtype.kind:
            earlier = _as_text(earlier)
            later = _as_text(later)
        columns[name] = np.concatenate([earlier, later])[order]
    return columns


def _as_columns(table: Sequence[Mapping[str, object]]) -> Columns:
    names: dict[str, object] = {}
    for row in table:
        names |= row
    return {name: _as_column([row.get(name) for row in table]) for name in names}


def _as_column(values: Sequence[object]) -> Array:
    """Numbers with NaN for what is missing, or else texts with "" for that."""
    if all(value is None or isinstance(value, Real) for value in values):
        return np.array(values, float)
    texts = ["" if value is None else str(value).replace("\0", "") for value in values]
    return np.array([text.encode(errors="replace") for text in texts], bytes)


def _as_text(column: Array) -> Array:
    if column.dtype.kind == "S":
        return column
    if np.isnan(column).all():
        return np.zeros(len(column), "S1")
    return np.where(np.isnan(column), b"", column.astype(bytes))


def _store(group: h5py.Group, heading: str, column: Array) -> h5py.Dataset | None:
    """Store a column, unless it has no value at all."""
    packing = {}
    if column.dtype.kind == "S":
        width = int(np.strings.str_len(column).max(initial=0))
        if not width:
            return None
        # Texts of fixed length, because HDF5 never reuses the room of other texts.
        column = column.astype(h5py.string_dtype(length=width))
        if column.nbytes > _WORTH_COMPRESSING:
            packing = {"compression": "gzip", "compression_opts": 1}
    elif np.isnan(column).all():
        return None
    return group.create_dataset(_allowed_name(heading), data=column, **packing)


def _allowed_name(heading: str) -> str:
    """Percent-encode what HDF5 cannot have in a name."""
    name = heading.encode(errors="replace").decode()
    for letter in "%/\0":
        name = name.replace(letter, f"%{ord(letter):02X}")
    return {"": "%00", ".": "%2E"}.get(name, name)
