"""A tidy table to CSV or xlsx, without losing what stood in the file before."""

from __future__ import annotations

import io
import logging
import tempfile
import zipfile
from contextlib import suppress
from itertools import count
from pathlib import Path

import pandas as pd

from aisid.errors import InputError
from aisid.files.safe_writing import write_bytes
from aisid.report.trace_table import TIME
from aisid.report.wording import counted
from aisid.tables.table import Table, read_table
from aisid.tables.values import encodable, guarded

log = logging.getLogger("aisid")


def export(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.map(lambda value: encodable(value) if isinstance(value, str) else value)
    content = _workbook(frame) if path.suffix.lower() == ".xlsx" else _csv(frame)
    taken = path.exists() and path.stat().st_size > len("\ufeff\r\n".encode())
    if taken and not _all_within(path, _earlier_export(path), content):
        names = (path.with_stem(f"{path.stem} (old {i})") for i in count(1))
        old = next(name for name in names if not name.exists())
        write_bytes(old, path.read_bytes())
        log.info("%s held other values, perhaps your own. They are now in %s.", path, old.name)
    write_bytes(path, content)


def _workbook(frame: pd.DataFrame) -> bytes:
    frame.to_excel(
        buffer := io.BytesIO(),
        sheet_name="aisid",
        index=False,
        freeze_panes=(1, 0),
        engine="xlsxwriter",
        engine_kwargs={"options": {"strings_to_formulas": False, "strings_to_urls": False}},
    )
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
    with suppress(InputError):
        first, *others = table = read_table(path)
        ours = any(name in ("kind", "n_sites") or name.endswith("_results") for name in others)
        if (first == "cell" and ours) or first == TIME:
            return table
    raise InputError(f"{path} is not an earlier export; it was left as it is. Name another.")


def _all_within(path: Path, old: Table, content: bytes) -> bool:
    """Whether the new table has every value of the old one, which has no further sheet."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as book:
            if sum(name.startswith("xl/worksheets/s") for name in book.namelist()) > 1:
                return False
    with tempfile.TemporaryDirectory() as folder:
        (scratch := Path(folder, path.name)).write_bytes(content)
        try:
            new = read_table(scratch)
        except InputError:
            return False
    if old.summaries or not old.keys() <= new.keys():
        return False
    return set(zip(*old.values(), strict=True)) <= set(zip(*(new[k] for k in old), strict=True))
