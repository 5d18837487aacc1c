"""A tidy table to CSV or xlsx, without losing what stood in the file before."""

from __future__ import annotations

import io
import logging
import re
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from aisid.errors import InputError
from aisid.files.safe_writing import cannot_write, write_bytes
from aisid.report.trace_table import TIME
from aisid.report.wording import counted
from aisid.tables.table import Table, read_table
from aisid.tables.values import encodable, guarded

log = logging.getLogger("aisid")

_FIRST, _LONGEST_NAME = "aisid", 31  # of a sheet, by Excel's limit


def export(frame: pd.DataFrame, path: Path, more: Mapping[str, pd.DataFrame]) -> None:
    """A workbook gets `frame` as its first sheet, and then those of `more`."""
    sheets = {
        re.sub(r"\W", "_", name)[:_LONGEST_NAME]: own.map(
            lambda v: encodable(v) if isinstance(v, str) else v
        )
        for name, own in ({_FIRST: frame} | dict(more) | {_FIRST: frame}).items()
    }
    content = _workbook(sheets) if path.suffix.lower() == ".xlsx" else _csv(sheets[_FIRST])
    taken = path.exists() and path.stat().st_size > len("\ufeff\r\n".encode())
    if taken and not _all_within(path, _earlier_export(path), content):
        names = (path.with_stem(f"{path.stem} (old {i})") for i in count(1))
        old = next(name for name in names if not name.exists())
        write_bytes(old, path.read_bytes())
        log.info("%s held other values, perhaps your own. They are now in %s.", path, old.name)
    write_bytes(path, content)


def _workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    as_text = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    with pd.ExcelWriter(buffer := io.BytesIO(), "xlsxwriter", engine_kwargs=as_text) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
    return buffer.getvalue()


def _csv(frame: pd.DataFrame) -> bytes:
    safe = frame.map(lambda value: guarded(value) if isinstance(value, str) else value)
    if changed := int(((safe != frame) & frame.notna()).to_numpy().sum()):
        log.warning(
            "An apostrophe stands before %s that a spreadsheet would run as a formula. "
            "An .xlsx file needs none.",
            counted(changed, "text"),
        )
    return safe.rename(columns=guarded).to_csv(index=False).encode("utf-8-sig")  # for Excel


def _earlier_export(path: Path) -> Table:
    try:
        with path.open("r+b") as file:
            file.read(1)
    except OSError as error:
        raise cannot_write(path, error) from error
    with suppress(InputError):
        first, *others = table = read_table(path)
        ours = any(name in ("kind", "n_sites") or name.endswith("_results") for name in others)
        if (first == "cell" and ours) or first == TIME:
            return table
    raise InputError(f"{path} is not an earlier export; it was left as it is. Name another.")


def _all_within(path: Path, old: Table, content: bytes) -> bool:
    """Whether the new table has every value of the old one, on each of its sheets."""
    if zipfile.is_zipfile(path):
        books = (
            pd.read_excel(file, None, dtype=str, keep_default_na=False)
            for file in (path, io.BytesIO(content))
        )
        before, after = books
        for name, sheet in list(before.items())[1:]:
            if name not in after or not _within(dict(sheet.items()), dict(after[name].items())):
                return False
    with tempfile.TemporaryDirectory() as folder:
        (scratch := Path(folder, path.name)).write_bytes(content)
        try:
            new = read_table(scratch)
        except InputError:
            return False
    return not old.summaries and _within(old, new)


def _within(old: Mapping[Any, Iterable[str]], new: Mapping[Any, Iterable[str]]) -> bool:
    if not old.keys() <= new.keys():
        return False
    return set(zip(*old.values(), strict=True)) <= set(zip(*(new[k] for k in old), strict=True))
