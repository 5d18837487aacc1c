"""Bring an archive of format 1 up to format 2. A file that is only read is left as it is."""

from __future__ import annotations

import json

import h5py

from aisid.archive import codec, files, flat_table, index
from aisid.archive.entries import Subject


def is_current(file: h5py.File) -> bool:
    return bool(file.attrs["format_version"] == files.VERSION)


def current_log(file: h5py.File) -> list[str]:
    """The entries of a file's log, as today's format has them."""
    entries = files.read_log(file)
    if is_current(file):
        return entries
    return [_with_origins(entry, file["results"]) for entry in entries]


def _with_origins(text: str, groups: h5py.Group) -> str:
    entry = json.loads(text)
    if "saved" not in entry:
        return text
    saved = []
    for subject in map(Subject.from_log, entry["saved"]):
        result = codec.read(groups[subject.id], arrays=False)
        saved.append(subject.with_origin_of(result).for_log())
    return json.dumps({**entry, "saved": saved})


def migrate(old: h5py.File, new: h5py.File) -> None:
    """Fill an empty archive of today's format with all that one of format 1 holds."""
    for key, group in old["results"].items():
        old.copy(group, new["results"], key)
        codec.mend_empty_tables(new["results"][key])
    index.extend(new, old["results"])
    files.extend_log(new, current_log(old), latest=[])
    # The user may have added notes of their own.
    for name in old.keys() - new.keys():
        old.copy(name, new, f"{name} (old)" if name == flat_table.NAME else name)
    for name in old.attrs.keys() - new.attrs.keys():
        new.attrs[name] = old.attrs[name]
