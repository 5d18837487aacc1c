"""What one entry of a table says: a number, nothing, a unit, or a name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

from aisid.data.units import is_known
from aisid.errors import InputError
from aisid.files.decoding import letters

# Ways to write a missing value, including spreadsheet errors in any language (#DIV/0!, #NV).
_BLANK = re.compile(r"(?i)[-–—/?]?|n/?a|n\.[ad]\.?|<na>|nan|null|#(n/?[avd]|[^\W\d]+(/0)?[!?])")
_NARROW = {0xFF01 + i: 0x21 + i for i in range(94)} | {ord("−"): ord("-")}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.\u2019])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # thousands, or three decimals
_UNIT = re.compile(
    r"([kmunp]?(m|hz|ohms?|ω|f|g)|microns?|px|pixels?|min|h|d|days?|%|°c|a\.?u\.?|counts?)[²³23]?"
)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_MARKS = ".,"


def tidied(cell: str) -> str:
    """Strip a cell and remove invisible differences: odd spaces, and the encoding of accents."""
    if cell.isascii():
        return cell.strip()
    cell = encodable(cell)
    spaced = re.sub("[\xa0\u2009\u202f]", " ", re.sub("[\u200b\ufeff]", "", cell))
    return unicodedata.normalize("NFC", spaced).strip()


def encodable(text: str) -> str:
    """Replace the undecodable bytes that a file name may hold, so that the text can be saved."""
    return letters(text.encode(errors="surrogateescape"))


def key(name: str) -> str:
    """What is left of a name when case, spaces and underscores do not count."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("μ", "u"))


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(cell))


def is_unit(cell: str) -> bool:
    parts = key(cell).strip("()[]").split("/")
    return all(is_known(part) or _UNIT.fullmatch(part) for part in parts)


def number(cell: str) -> float | None:
    """The number in a cell, or None. A lone point or comma is taken to mark decimals."""
    text = _ungrouped(cell)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _ungrouped(cell: str) -> str:
    text = cell if cell.isascii() else cell.translate(_NARROW)
    grouped = not _EITHER.fullmatch(text) and _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped else text


def pointed(
    columns: Sequence[Sequence[str]], places: Sequence[str], delimiter: str
) -> list[list[str]]:
    """Write every number with a decimal point and without grouping.

    In 1,250 and 1.250 the mark may be either. The rest of the column tells, or else the rest of
    the table; if neither does, a point marks decimals, or between semicolons a comma.
    `places` name the columns in messages.
    """
    seen = [_marks(column) for column in columns]
    anywhere = set().union(*seen)

    def plain(cell: str, own: set[str], place: str) -> str:
        text = _ungrouped(cell)
        if either := _EITHER.fullmatch(text):
            mark = either[1]
            marks = own or anywhere or {"," if delimiter == ";" else "."}
            if mark not in marks and f"thousands{mark}" in anywhere:
                return text.replace(mark, "")
            if mark not in marks:
                raise InputError(
                    f"{place}: the {'comma' if mark == ',' else 'point'} in {cell} could mark "
                    "decimals or thousands. Save the table without grouping, and with a decimal "
                    "point."
                )
        return text.replace(",", ".") if _NUMBER.fullmatch(text) else cell

    return [
        [plain(cell, own, place) for cell in column]
        for column, own, place in zip(columns, seen, places, strict=True)
    ]


def _marks(column: Iterable[str]) -> set[str]:
    """The marks that can only be for decimals here, and those that can only be for thousands."""
    marks = set()
    for cell in set(column):
        text = _ungrouped(cell)
        if _NUMBER.fullmatch(text) and not _EITHER.fullmatch(cell.translate(_NARROW)):
            marks |= set(text) & set(_MARKS)
            marks |= {f"thousands{mark}" for mark in _MARKS if mark in cell and mark not in text}
    return marks


def guarded(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula when it opens a CSV."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell
