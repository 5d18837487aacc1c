"""What one entry of a table says: a number, nothing, a unit, or a name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from aisid.data.units import is_known
from aisid.errors import InputError
from aisid.files.decoding import letters

# Ways to write a missing value, including spreadsheet errors in any language (#DIV/0!, #NV).
_BLANK = re.compile(r"(?i)[-–—/?]?|n/?a|n\.[ad]\.?|<na>|nan|null|#(n/?[avd]|[^\W\d]+(/0)?[!?])")
_NEVER_BLANK = ("Na", "nA")  # sodium, and the unit
# Among names these are names too: sodium in lower case, a null mutant, the gene or person Nan.
_ALSO_A_NAME = re.compile(r"na|Nan|(?i:null)")
_SIGN = re.compile(r"[-–—]")
# From the wide forms of East Asian scripts, and from the true minus sign, to ASCII.
_NARROW = {0xFF01 + i: 0x21 + i for i in range(94)} | {ord("−"): ord("-")}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# A number whose thousands are set apart, such as 1,250,000 or 1 250,5.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.\u2019])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # thousands, or three decimals
# The units that a heading may have, besides those of voltage, current and time.
_UNIT = re.compile(
    r"([kmunp]?(m|hz|ohms?|ω|f|g)|microns?|px|pixels?|min|h|d|days?|%|°c|a\.?u\.?|counts?)[²³23]?"
)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how a cell begins that a spreadsheet would run
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class _Marks:
    """What the unambiguous numbers of a column or a table show the point and the comma to mean."""

    decimal: set[str] = field(default_factory=set)
    thousands: set[str] = field(default_factory=set)

    @property
    def are_known(self) -> bool:
        return bool(self.decimal or self.thousands)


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
    """Whether the cell is empty, or stands for a missing value."""
    return cell not in _NEVER_BLANK and bool(_BLANK.fullmatch(cell))


def blanks_of(column: Iterable[str]) -> set[str]:
    """The cells that stand for a missing value in this column, which its other cells help to tell.

    Among names, null is a genotype. Among plus signs, a minus is a value: without a drug.
    """
    cells = set(column)
    blanks = set(filter(is_blank, cells))
    values = cells - blanks
    if blanks and any(number(cell) is None for cell in values):
        blanks -= {cell for cell in blanks if _ALSO_A_NAME.fullmatch(cell)}
    if any(set(cell) == {"+"} for cell in values):
        blanks -= {cell for cell in blanks if _SIGN.fullmatch(cell)}
    return blanks


def is_unit(cell: str) -> bool:
    parts = key(cell).strip("()[]").split("/")
    return all(is_known(part) or _UNIT.fullmatch(part) for part in parts)


def number(cell: str) -> float | None:
    """The number in a cell, or None. A lone point or comma is taken to mark decimals."""
    text = _ungrouped(cell)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _ungrouped(cell: str) -> str:
    """Remove the marks between a number's thousands, unless they could mark its decimals."""
    text = cell if cell.isascii() else cell.translate(_NARROW)
    if _EITHER.fullmatch(text):
        return text
    if grouped := _GROUPED.fullmatch(text):
        return text.replace(grouped[1], "")
    return text


def pointed(
    columns: Sequence[Sequence[str]], places: Sequence[str], delimiter: str
) -> list[list[str]]:
    """Write every number with a decimal point and without grouping.

    In 1,250 and 1.250 the mark may be either. The rest of the column tells, or else the rest of
    the table; if neither does, a point marks decimals, or between semicolons a comma.
    `places` name the columns in messages.
    """
    in_columns = [_marks(column) for column in columns]
    in_table = _Marks()
    for marks in in_columns:
        in_table.decimal |= marks.decimal
        in_table.thousands |= marks.thousands

    rewritten = []
    for column, in_column, place in zip(columns, in_columns, places, strict=True):
        marks = _Marks(_decimal_marks(in_column, in_table, delimiter), in_table.thousands)
        rewritten.append([_with_point(cell, marks, place) for cell in column])
    return rewritten


def _marks(column: Iterable[str]) -> _Marks:
    marks = _Marks()
    for cell in set(column):
        text = _ungrouped(cell)
        if not _NUMBER.fullmatch(text) or _EITHER.fullmatch(cell.translate(_NARROW)):
            continue
        for mark in _MARK_NAMES:
            if mark in text:
                marks.decimal.add(mark)
            elif mark in cell:
                marks.thousands.add(mark)
    return marks


def _decimal_marks(in_column: _Marks, in_table: _Marks, delimiter: str) -> set[str]:
    if in_column.are_known:
        return in_column.decimal
    if in_table.are_known:
        return in_table.decimal
    return {","} if delimiter == ";" else {"."}


def _with_point(cell: str, marks: _Marks, place: str) -> str:
    text = _ungrouped(cell)
    either = _EITHER.fullmatch(text)
    if either and either[1] not in marks.decimal:
        mark = either[1]
        if mark in marks.thousands:
            return text.replace(mark, "")
        raise InputError(
            f"{place}: the {_MARK_NAMES[mark]} in {cell} could mark decimals or thousands. Save "
            "the table without thousands separators, and with a decimal point."
        )
    if _NUMBER.fullmatch(text):
        return text.replace(",", ".")
    return cell


def guarded(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula when it opens a CSV."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        return "'" + text
    return text


def unguarded(cell: str) -> str:
    """Remove the apostrophe that `guarded` adds."""
    if cell.startswith("'") and _FORMULA.match(cell[1:]):
        return cell[1:]
    return cell
