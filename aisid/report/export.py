"""A tidy table to CSV or xlsx, without losing what stood in the file before."""

from __future__ import annotations

import io
import logging
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Mapping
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

_FIRST = "aisid"  # the name of a workbook's first sheet
_LONGEST_NAME = 31  # of a sheet, by Excel's limit
_EMPTY_CSV_BYTES = len("\ufeff\r\n".encode())  # what Excel saves of an empty sheet


def export(frame: pd.DataFrame, path: Path, more: Mapping[str, pd.DataFrame]) -> None:
    """A workbook gets `frame` as its first sheet, and then those of `more`."""
    frames = {_FIRST: frame, **more}
    frames[_FIRST] = frame  # no sheet of `more` may take its place
    sheets = {_sheet_name(name): _with_texts(sheet, encodable) for name, sheet in frames.items()}
    content = _workbook(sheets) if path.suffix.lower() == ".xlsx" else _csv(sheets[_FIRST])
    is_taken = path.exists() and path.stat().st_size > _EMPTY_CSV_BYTES
    if is_taken and not _all_within(path, _earlier_export(path), content):
        _keep_a_copy(path)
    write_bytes(path, content)


def _sheet_name(name: str) -> str:
    return re.sub(r"\W", "_", name)[:_LONGEST_NAME]


def _with_texts(frame: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """Apply `change` to each text in a table, and leave its other values as they are."""

    def changed(value: Any) -> Any:
        if isinstance(value, str):
            return change(value)
        return value

    return frame.map(changed)


def _keep_a_copy(path: Path) -> None:
    names = (path.with_stem(f"{path.stem} (old {i})") for i in count(1))
    old = next(name for name in names if not name.exists())
    write_bytes(old, path.read_bytes())
    log.info("%s held values that the new table lacks, so it has been kept as %s.", path, old.name)


def _workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    buffer = io.BytesIO()
    as_text = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    with pd.ExcelWriter(buffer, "xlsxwriter", engine_kwargs=as_text) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
    return buffer.getvalue()


def _csv(frame: pd.DataFrame) -> bytes:
    safe = _with_texts(frame, guarded)
    is_changed = (safe != frame) & frame.notna()
    if n_changed := int(is_changed.to_numpy().sum()):
        log.warning(
            "An apostrophe stands before %s that a spreadsheet would run as a formula. "
            "An .xlsx file needs none.",
            counted(n_changed, "text"),
        )
    return safe.rename(columns=guarded).to_csv(index=False).encode("utf-8-sig")  # for Excel


def _earlier_export(path: Path) -> Table:
    """Read the file that is about to be replaced. It must be writable, and an export itself."""
    try:
        with path.open("r+b") as file:
            file.read(1)
    except OSError as error:
        raise cannot_write(path, error) from error
    with suppress(InputError):
        table = read_table(path)
        if _are_headings_of_an_export(*table):
            return table
    raise InputError(
        f"{path} exists and is not an earlier export, or has been edited, so it was not "
        "overwritten. Choose another name."
    )


def _are_headings_of_an_export(first: str, *others: str) -> bool:
    if first == "cell":
        return any(name in ("kind", "n_sites") or name.endswith("_results") for name in others)
    return first == TIME


def _all_within(path: Path, old: Table, content: bytes) -> bool:
    """Whether the new table has every value of the old one, on each of its sheets."""
    if zipfile.is_zipfile(path) and not _later_sheets_within(path, content):
        return False
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, path.name)
        scratch.write_bytes(content)
        try:
            new = read_table(scratch)
        except InputError:
            return False
    return not old.summaries and _within(old, new)


def _later_sheets_within(path: Path, content: bytes) -> bool:
    before = pd.read_excel(path, sheet_name=None, dtype=str, keep_default_na=False)
    after = pd.read_excel(io.BytesIO(content), sheet_name=None, dtype=str, keep_default_na=False)
    for name, sheet in list(before.items())[1:]:
        if name not in after or not _within(dict(sheet.items()), dict(after[name].items())):
            return False
    return True


def _within(old: Mapping[Any, Iterable[str]], new: Mapping[Any, Iterable[str]]) -> bool:
    """Whether the new columns include the old ones, and hold each of the old rows."""
    if not old.keys() <= new.keys():
        return False
    old_rows = set(zip(*old.values(), strict=True))
    new_rows = set(zip(*(new[name] for name in old), strict=True))
    return old_rows <= new_rows
