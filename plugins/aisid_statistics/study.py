"""From a table to one row a cell, accounting for every row that is lost."""

from __future__ import annotations

import difflib
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import aisid
from aisid_statistics.inference import Array

# Columns of our own, which no table has. A NUL would not do, since pandas cuts text short there.
UNIT, NEST = "\x1funit", "\x1fnest"
_APART = ("marker", "condition", "protocol", "stimulus")  # rows that differ in these are no repeats
_PARTS = ("neurite", "path")  # nor in these, unless the user says so
_TEST = r"(.+?)\s*(!=|<=|>=|=|<|>)=?\s*(.*)"
_TESTS = {
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}


@dataclass
class Study:
    """The table to analyse, with notes on lost rows. Values are text, and "" where missing."""

    frame: pd.DataFrame
    name: str
    inputs: tuple[aisid.plugin.Source, ...] = ()
    notes: list[str] = field(default_factory=list)
    words: dict[str, str] = field(default_factory=dict)  # for the start of an archive's columns
    repeats: bool = False  # a cell's neurites may be averaged

    def column(self, wanted: str) -> str:
        names = [name for name in self.frame.columns if name not in (UNIT, NEST)]
        if found := find_column(wanted, names):
            return found
        if parts := _qualified(wanted, names):
            raise aisid.InputError(
                f"{self.name} has several kinds of {wanted}, which must not be averaged: "
                f"{', '.join(parts[:8])}. Name one, or choose with --where or --group."
            )
        if near := difflib.get_close_matches(wanted, names, 3, 0.5):
            hint = f"Nearest: {', '.join(near)}."
        else:
            more = f" and {len(names) - 12} more" if len(names) > 12 else ""
            hint = f"It has {', '.join(names[:12])}{more}."
        raise aisid.InputError(f"{self.name} has no column {wanted!r}. {hint}")

    def title(self, name: str) -> str:
        """A column in words, for an axis: `stain_ankg_length_um` gives `AnkG length (µm)`."""
        if match := re.fullmatch(_TEST, name):
            return f"Share with {aisid.plugin.axis_label(match[1]).lower()} {match[2]} {match[3]}"
        words = self.words
        if "marker" in self.frame and self.frame["marker"].nunique() == 1:
            words = words | {"stain_": f"{self.frame['marker'].iloc[0] or 'stain'}_"}
        start = max((start for start in words if name.startswith(start)), key=len, default="")
        return aisid.plugin.axis_label(words.get(start, "") + name.removeprefix(start))

    def derived(self, wanted: str) -> str:
        """A column; or for a test such as `n_spikes>0`, a new one that is 1 where it holds."""
        match = re.fullmatch(_TEST, wanted)
        if (
            wanted in self.frame
            or not match
            or np.isnan(limit := pd.to_numeric(match[3], "coerce"))
        ):
            return self.column(wanted)
        values = self.numbers(self.column(match[1]))
        self.frame[wanted] = _TESTS[match[2]](values, limit).astype(str).where(values.notna(), "")
        return wanted

    def is_text(self, name: str) -> bool:
        """Whether a column names categories, and is not one of numbers with a slip in it."""
        texts = self.frame[name][~self.frame[name].isin(("", "True", "False"))]
        return bool(texts.str.match(r"[-+.,]?\d").mean() <= 0.5)

    @staticmethod
    def names(cells: pd.DataFrame) -> dict[str, Array]:
        """The cell and any animal of each row, to keep with a result."""
        names = {"cell": np.array([unit.rpartition("\x1f")[2] for unit in cells[UNIT].tolist()])}
        return names | ({"animal": cells[NEST].to_numpy(str)} if NEST in cells else {})

    def numbers(self, name: str) -> pd.Series[float]:
        texts = self.frame[name].replace({"True": "1", "False": "0"})
        units = texts[texts != ""].str.extract(r"^[-+.,\d]+\s*([^\W\d]+|%)$")[0]
        if units.notna().all() and units.nunique() == 1:  # one unit, typed into every cell
            texts = texts.str.removesuffix(units.iloc[0]).str.strip()
            if (either := texts[texts.str.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}")]).size:
                raise aisid.InputError(
                    f"{self.name}, column {name!r}: the comma in {either.iloc[0]} could mark "
                    "decimals or thousands. Move the unit from the cells into the heading."
                )
            texts = texts.str.replace(",", ".")
        values = pd.to_numeric(texts, errors="coerce")
        if (bad := texts[(texts != "") & ~np.isfinite(values)]).size:
            raise aisid.InputError(
                f"{self.name}, column {name!r}: {bad.iloc[0]!r} is not a number. Correct it, "
                "or leave it empty."
            )
        return values

    def keep(self, condition: str) -> None:
        match = re.fullmatch(_TEST, condition)
        if not match:
            raise aisid.InputError(f"--where {condition!r} should be like genotype=wt or age>10.")
        name, test, value = self.column(match[1]), _TESTS[match[2]], match[3]
        if match[2] in ("=", "!="):
            kept = test(self.frame[name].map(plain), plain(value))
        elif np.isfinite(limit := pd.to_numeric(value, errors="coerce")):
            kept = test(self.numbers(name), limit)
        else:
            raise aisid.InputError(f"--where {condition!r} should compare with a number.")
        if not kept.any():
            seen = ", ".join(self.frame[name].unique()[:8])
            raise aisid.InputError(
                f"No row of {self.name} has {condition}. The values are: {seen}."
            )
        self.notes.append(f"{left_out((~kept).sum())} without {condition}")
        self.frame = self.frame[kept]

    def cells(self, numeric: Sequence[str], by: Sequence[str] = ()) -> tuple[pd.DataFrame, str]:
        """The mean of each cell, within each of the columns `by`; and an account of the rows."""
        keys = [UNIT, *[NEST] * (NEST in self.frame), *by]
        frame = self.frame[keys].assign(**{name: self.numbers(name) for name in numeric})
        notes = list(self.notes)
        for name in frame.columns:
            if (lacking := frame[name].isna() | (frame[name] == "")).any():
                what = {UNIT: "cell", NEST: "--nest value"}.get(name, name)
                notes.append(f"{left_out(lacking.sum())} with no {what}")
                frame = frame[~lacking]
        for name in by:  # AA and aa may be two genotypes, or one slip
            levels = frame[name].unique()
            if twins := [(a, b) for a in levels for b in levels if a < b and _alike(a, b)]:
                raise aisid.InputError(
                    f"{self.name} spells a group in two ways, {twins[0][0]!r} and {twins[0][1]!r}. "
                    "Use one, or names that differ by more."
                )
        self._refuse_mixtures(frame[keys], by)
        means = frame.groupby(keys, sort=False, as_index=False).mean()
        account = f"{len(frame)} rows used" + f", as {len(means)} cell means" * (
            len(means) < len(frame)
        )
        return means, "; ".join([account, *notes]) + "."

    def _refuse_mixtures(self, keys: pd.DataFrame, by: Sequence[str]) -> None:
        for kind in _APART if self.repeats else (*_APART, *_PARTS):
            name = next((name for name in self.frame.columns if name.casefold() == kind), None)
            if name and name not in by:
                values = self.frame[name][keys.index].map(plain)
                if values.groupby([keys[key] for key in keys]).nunique().max() > 1:
                    choices = ", ".join(filter(None, self.frame[name][keys.index].unique()[:8]))
                    raise aisid.InputError(
                        f"{self.name}: a cell's rows differ in {name} ({choices}), so they must "
                        f"not be averaged. Choose one with --where {name}=VALUE, or compare them "
                        f"with --group {name}."
                        + " --repeats would average them."
                        * (kind in _PARTS)
                    )

    def require(self, frame: Any, names: Sequence[str], fewest: int, account: str) -> None:
        if len(frame) < fewest:
            raise aisid.InputError(
                f"{self.name} has too few cells: {len(frame)}, where this needs {fewest}. {account}"
            )
        for name in names:
            if frame[name].nunique() == 1:
                raise aisid.InputError(
                    f"{self.name}: column {name!r} is constant, so nothing can vary with it."
                )


def levels_of(cells: pd.DataFrame, columns: Sequence[str], control: str | None) -> list[list[str]]:
    """The values of each column, in their order but with `control` first."""
    levels = [list(dict.fromkeys(cells[name])) for name in columns]
    if control is not None and not any(control in own for own in levels):
        known = ", ".join(level for own in levels for level in own)
        raise aisid.InputError(f"No cell is in a group {control!r}. The groups are {known}.")
    return [sorted(own, key=lambda level: level != control) for own in levels]


def left_out(n: int) -> str:
    return f"{n} {'row' if n == 1 else 'rows'} left out"


def find_column(wanted: str, names: Sequence[str]) -> str | None:
    """The one column that `wanted` can mean; None if there is none, or several."""
    found = aisid.plugin.matching_names(wanted, names)
    return found[0] if len(found) == 1 else None


def _qualified(wanted: str, names: Sequence[str]) -> list[str]:
    """The columns that are `wanted` with a marker, neurite or condition after the result's kind."""
    kind, _, measure = wanted.casefold().partition("_")
    return [n for n in names if n.startswith(f"{kind}_") and n.endswith(f"_{measure}") and measure]


def _alike(one: str, other: str) -> bool:
    return bool(find_column(one, [other]) and find_column(other, [one]))


def plain(text: str) -> str:
    """Normalise a value for matching: ignore case, and take 007, 7 and 7.0 as the same.

    A spreadsheet may rewrite one of those as another.
    """
    return str(int(float(text))) if re.fullmatch(r"\d{1,15}(\.0*)?", text) else text.casefold()
