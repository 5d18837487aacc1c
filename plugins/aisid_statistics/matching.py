"""Match what the user typed with a table's columns and values."""

from __future__ import annotations

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass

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
        return _OPERATORS[self.symbol](texts.map(normalised), normalised(self.value))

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


def are_spelt_alike(one: str, other: str) -> bool:
    """Whether each of two names could be taken for the other."""
    return bool(find_column(one, [other]) and find_column(other, [one]))


def normalised(text: str) -> str:
    """A value as it is matched: case is ignored, and 007, 7 and 7.0 are the same.

    A spreadsheet may rewrite one of those as another.
    """
    if re.fullmatch(r"\d{1,15}(\.0*)?", text):
        return str(int(float(text)))
    return text.casefold()
