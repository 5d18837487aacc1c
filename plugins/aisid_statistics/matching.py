"""Match what the user typed with a table's columns and values."""

from __future__ import annotations

import operator
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd

import aisid

_OPERATORS = {
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """A test of one column, such as `genotype=wt` or `age>10`."""

    column: str
    symbol: str
    value: str

    @classmethod
    def parse(cls, text: str) -> Criterion | None:
        """Return None if the text is not a test."""
        match = re.fullmatch(r"(.+?)\s*(!=|<=|>=|=|<|>)=?\s*(.*)", text)
        if not match:
            return None
        return cls(column=match[1], symbol=match[2], value=match[3])

    @property
    def is_about_equality(self) -> bool:
        return self.symbol in ("=", "!=")

    @property
    def limit(self) -> float:
        """The value as a number, or NaN if it is not one."""
        return pd.to_numeric(self.value, errors="coerce")

    def holds_for_texts(self, texts: pd.Series[str]) -> pd.Series[bool]:
        return _OPERATORS[self.symbol](texts.map(meaning), meaning(self.value))

    def holds_for_numbers(self, numbers: pd.Series[float]) -> pd.Series[bool]:
        return _OPERATORS[self.symbol](numbers, self.limit)


def column_named_in(text: str) -> str:
    """The column of a test such as `age>10`. A text that is no test is returned whole."""
    return re.split(r"\s*[!<>=]", text)[0]


def find_column(wanted: str, names: Sequence[str]) -> str | None:
    """The one column that `wanted` can mean, or None if there is none or there are several."""
    found = aisid.plugin.matching_names(wanted, names)
    if len(found) != 1:
        return None
    return found[0]


def qualified_columns(wanted: str, names: Sequence[str]) -> list[str]:
    """The columns that are `wanted` with a marker, neurite or condition after the result's kind."""
    kind, _, measure = wanted.casefold().partition("_")
    if not measure:
        return []
    return [name for name in names if name.startswith(f"{kind}_") and name.endswith(f"_{measure}")]


def spelling(text: str) -> str:
    """What is left of a name when case, spaces and underscores do not count."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", text).casefold().replace("μ", "u"))


def are_spelt_alike(one: str, other: str) -> bool:
    """Whether each of two names could be taken for the other."""
    return spelling(one) == spelling(other)


def as_number(text: str) -> Decimal | None:
    """The number that a text is, without rounding, or None if it is not one."""
    # An exponent needs its sign, since 1E3 may be a well or a clone.
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]\d{1,3})?", text):
        return Decimal(text)
    return None


def meaning(text: str) -> Decimal | str:
    """A value as a group or a test takes it: 0.5 and 0.50 are one, and so are WT and wt.

    This is not for the names of cells, where 1.1 and 1.10 are two.
    """
    number = as_number(text)
    if number is None:
        return spelling(text)
    return number


def with_one_spelling_of_numbers(texts: pd.Series[str]) -> pd.Series[str]:
    """Write equal numbers, such as 0.5 and 0.50, all as the shortest of them."""
    shortest: dict[Decimal, str] = {}
    spelt = {}
    for text in sorted(texts.unique(), key=lambda text: (len(text), text)):
        number = as_number(text)
        spelt[text] = text if number is None else shortest.setdefault(number, text)
    return texts.map(spelt)


def normalised(text: str) -> str:
    """A value as it is matched: case is ignored, and 007, 7 and 7.0 are the same.

    A spreadsheet may rewrite one of those as another.
    """
    if re.fullmatch(r"\d{1,15}(\.0*)?", text):
        return str(int(float(text)))
    return text.casefold()
