"""From a table to one row a cell, accounting for every row that is lost."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import aisid
from aisid_statistics import delays, limits, ordering
from aisid_statistics.hints import hint, of_neurites
from aisid_statistics.matching import (
    Criterion,
    are_spelt_alike,
    find_column,
    normalised,
    qualified_columns,
    spelling,
    with_one_spelling_of_numbers,
)

# The columns that we add begin with a control character, so that no table has them. A NUL would
# not do, since pandas cuts text short there.
OURS = "\x1f"
UNIT = "\x1funit"  # the key of each row's cell, which identity.py decides
NEST = "\x1fnest"  # the animal of each row, if --nest was given
GROUP = "\x1fgroup"  # the group of each row, in a comparison
VALUE = "\x1fvalue"  # the value of each row, in a comparison

ALL_CELLS = "all cells"  # the name of the only group, where none were asked for

# A cell's rows that differ in one of these columns are not repeats, and are never averaged.
_NEVER_AVERAGED = ("marker", "condition", "protocol", "stimulus")
# Those that differ in one of these are averaged only with --repeats.
_AVERAGED_ON_REQUEST = ("neurite", "path")

# A number, and any unit that was typed after it.
_QUANTITY = r"^[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*(%|[^\W\d]+(?:/[^\W\d]+)?|)$"

_MOST_VALUES_LISTED = 8  # in a message


@dataclass
class Study:
    """The table to analyse. Its values are text, and "" where they are missing."""

    frame: pd.DataFrame
    name: str
    inputs: tuple[aisid.plugin.Source, ...] = ()
    notes: list[str] = field(default_factory=list)  # on the rows that have been left out
    # What a title says in place of the prefix of an archive's column.
    title_prefixes: dict[str, str] = field(default_factory=dict)
    repeats: bool = False  # whether a cell's neurites may be averaged
    warnings: list[str] = field(default_factory=list)  # for every result of this study
    # The warnings about limits, which an error about too few cells gives too.
    losses: list[str] = field(default_factory=list)
    asked_for: set[str] = field(default_factory=set)  # the columns that `column` has found
    archives: tuple[aisid.plugin.Archived, ...] = ()  # what was read of each archive, for `origin`
    groups: list[str] = field(default_factory=list)  # the columns that divide the cells
    cell_column: str | None = None
    along: str | None = None  # the column through whose values each cell is followed
    animal_column: str | None = None  # the one whose heading says that it names the animals

    def column(self, wanted: str) -> str:
        """The name of the column that the user means."""
        names = [name for name in self.frame.columns if name not in (UNIT, NEST)]
        if found := find_column(wanted, names):
            self.asked_for.add(found)
            return found
        results = [result for archive in self.archives for result in archive.results]
        if kinds := qualified_columns(wanted, names):
            raise aisid.InputError(
                f"{self.name} has several kinds of {wanted}, which must not be averaged: "
                f"{_listed(kinds)}. Name one, or choose with --where or --group. "
                f"{of_neurites(wanted, kinds, results)}".strip()
            )
        advice = hint(wanted, self.frame[names], results)
        raise aisid.InputError(f"{self.name} has no column {wanted!r}. {advice}")

    def unit_flag(self, *within: str) -> str:
        """The flag that says that a name is that of one cell, or of one `within` these columns."""
        columns = ",".join([*within, self.cell_column or "cell"])
        return f'--unit "{columns}"' if re.search(r"\W", columns) else f"--unit {columns}"

    def grouping_columns(self, group: str | None) -> list[str]:
        """The column that names the groups, in a list that is empty if there are no groups."""
        if not group:
            return []
        return [self.column(group)]

    def derived(self, wanted: str) -> str:
        """Find a column. For a test such as `n_spikes>0`, add one that is 1 where it holds."""
        criterion = Criterion.parse(wanted)
        if wanted in self.frame or criterion is None or np.isnan(criterion.limit):
            return self.column(wanted)
        values = self._numbers_to_test(self.column(criterion.column), criterion)
        holds = criterion.holds_for_numbers(values)
        self.frame[wanted] = holds.astype(str).where(values.notna(), "")
        return wanted

    def _numbers_to_test(self, name: str, criterion: Criterion) -> pd.Series[float]:
        """A column as numbers, in which a limit stands for its value if that settles the test.

        A speed of at least 500 is above 100, but it may or may not be above 1000.
        """
        values = self.numbers(name)
        for side, ends in limits.limits_in(self.frame, name).items():
            farthest = pd.Series(side.open_end, ends.index)
            is_settled = criterion.holds_for_numbers(ends) == criterion.holds_for_numbers(farthest)
            is_settled &= not criterion.is_about_equality
            values = values.fillna(ends[is_settled])
            if n_unsettled := (~is_settled).sum():
                warning = (
                    f"{name} is only {side.limit} in {n_unsettled} of the rows, which may or may "
                    f"not be {criterion.symbol} {criterion.value}. These rows were left out."
                )
                self.warnings.append(f"{warning} {delays.advice(self.frame, name)}".strip())
        return values

    def title(self, name: str) -> str:
        """A column in words, for an axis: `stain_ankg_length_um` gives `AnkG length (µm)`."""
        if criterion := Criterion.parse(name):
            measure = aisid.plugin.axis_label(criterion.column).lower()
            return f"Share with {measure} {criterion.symbol} {criterion.value}"
        if name in self.frame and (title := delays.title(self.frame, name)):
            return title
        prefixes = dict(self.title_prefixes)
        if "marker" in self.frame and self.frame["marker"].nunique() == 1:
            marker = self.frame["marker"].iloc[0] or "stain"
            prefixes["stain_"] = f"{marker}_"
        longest = max(filter(name.startswith, prefixes), key=len, default="")
        return aisid.plugin.axis_label(prefixes.get(longest, "") + name.removeprefix(longest))

    def is_text(self, name: str) -> bool:
        """Whether a column names categories, and is not one of numbers with a slip in it."""
        texts = self.frame[name][~self.frame[name].isin(("", "True", "False"))]
        if texts.empty:
            return False
        units = texts.str.extract(_QUANTITY)[0]
        for unit, alike in texts.groupby(units):
            # 5HT and 3xTg are names, unless other numbers come with the same letters.
            is_measured = unit == "" or alike.nunique() > 1
            if is_measured and len(alike) > len(texts) / 2:
                return False
        return True

    def numbers(self, name: str) -> pd.Series[float]:
        """A column as numbers, with NaN where it is empty."""
        texts = self.frame[name].replace({"True": "1", "False": "0"})
        texts = self._without_typed_unit(name, texts)
        values = pd.to_numeric(texts, errors="coerce")
        unreadable = texts[(texts != "") & ~np.isfinite(values)]
        if unreadable.size:
            raise aisid.InputError(
                f"{self.name}, column {name!r}: {unreadable.iloc[0]!r} is not a number. "
                "Correct it, or leave it empty."
            )
        return values

    def _without_typed_unit(self, name: str, texts: pd.Series[str]) -> pd.Series[str]:
        """Remove a unit that was typed after every value, as in `3,5 ms`."""
        units = texts[texts != ""].str.extract(r"^[-+.,\d]+\s*([^\W\d]+|%)$")[0]
        if units.isna().any() or units.nunique() != 1:
            return texts
        texts = texts.str.removesuffix(units.iloc[0]).str.strip()
        ambiguous = texts[texts.str.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}")]
        if ambiguous.size:
            raise aisid.InputError(
                f"{self.name}, column {name!r}: the comma in {ambiguous.iloc[0]} could mark "
                "decimals or thousands. Move the unit from the cells into the heading."
            )
        return texts.str.replace(",", ".")

    def keep(self, where: str) -> None:
        """Keep only the rows that pass a test, such as `genotype=wt`."""
        criterion = Criterion.parse(where)
        if criterion is None:
            raise aisid.InputError(
                f"--where {where!r} is not a condition that aisid can read. It should be like "
                "genotype=wt or age>10."
            )
        name = self.column(criterion.column)
        if criterion.is_about_equality:
            values = self.frame[name].unique()
            named = [value for value in values if are_spelt_alike(value, criterion.value)]
            self._refuse_two_spellings(named, f"a value of {name}")
            kept = criterion.holds_for_texts(self.frame[name])
        elif np.isfinite(criterion.limit):
            kept = criterion.holds_for_numbers(self._numbers_to_test(name, criterion))
        else:
            raise aisid.InputError(f"--where {where!r} should compare with a number.")
        if not kept.any():
            seen = _listed(list(self.frame[name].unique()))
            raise aisid.InputError(f"No row of {self.name} has {where}. The values are: {seen}.")
        if not kept.all():
            self.notes.append(f"{left_out((~kept).sum())} by --where {where}")
        self.frame = self.frame[kept]

    def cells(self, numeric: Sequence[str], by: Sequence[str] = ()) -> tuple[pd.DataFrame, str]:
        """Average each cell's `numeric` columns, within each value of the columns `by`.

        Return those means, and a sentence that accounts for the rows.
        """
        if both := set(numeric) & set(by):
            raise aisid.InputError(
                f"{both.pop()!r} cannot be both the values and their --group. Choose different "
                "columns."
            )
        for name in by:
            self.frame = self.frame.assign(**{name: with_one_spelling_of_numbers(self.frame[name])})
        keys = [*cell_keys(self.frame), *by]
        rows = self.frame[keys].assign(**{name: self.numbers(name) for name in numeric})
        for name in numeric:
            self.warnings += delays.doubts(self.frame, name)
        rows, notes_on_limits = self._without_limits(rows, numeric, by)
        rows, notes_on_gaps = _complete_rows(rows)
        for name in by:
            self._refuse_two_spellings(rows[name].unique(), "a group")
        if NEST in rows:
            self._refuse_two_spellings(rows[NEST].unique(), "a value of --nest")
        self._refuse_mixtures(rows[keys], by)
        # Sorted values have the same mean to the last digit, in whatever order they came.
        means = rows.sort_values(list(numeric)).groupby(keys, as_index=False).mean()
        used = f"{len(rows)} rows used"
        if len(means) < len(rows):
            used += f", as {len(means)} cell means"
        return means, "; ".join([used, *self.notes, *notes_on_limits, *notes_on_gaps]) + "."

    def _without_limits(
        self, rows: pd.DataFrame, numeric: Sequence[str], by: Sequence[str]
    ) -> tuple[pd.DataFrame, list[str]]:
        """The rows whose values are not mere limits, and notes on the others. It warns of those."""
        notes = []
        for name in numeric:
            for side, ends in limits.limits_in(self.frame.loc[rows.index], name).items():
                is_limit = rows.index.to_series().isin(ends.index)
                counted = rows[is_limit | rows[name].notna()]
                groups = _names_of_groups(counted, by)
                loss = limits.describe(name, side, groups, is_limit[counted.index])
                self.losses.append(f"{loss} {delays.advice(self.frame, name)}".strip())
                notes.append(f"{left_out(len(ends))} for having only {side.limit} of {name}")
                rows = rows[~is_limit]
            self._warn_of_untimed(rows, name, by)
        return rows, notes

    def _warn_of_untimed(self, rows: pd.DataFrame, name: str, by: Sequence[str]) -> None:
        """Warn of the fast cells that lack even a limit, as they do in a ratio of speeds."""
        is_untimed = delays.untimed(self.frame, name)[rows.index]
        if is_untimed.any():
            counted = rows[is_untimed | rows[name].notna()]
            shares = limits.shares(_names_of_groups(counted, by), is_untimed[counted.index])
            self.losses.append(delays.describe_untimed(self.frame, name, shares))

    def _refuse_two_spellings(self, names: Iterable[str], what: str) -> None:
        """AA and aa may be two genotypes, or one genotype and a slip."""
        first_spellings: dict[str, str] = {}
        for name in sorted(names):
            first = first_spellings.setdefault(spelling(name), name)
            if first != name:
                raise aisid.InputError(
                    f"{self.name} spells {what} in two ways, {first!r} and {name!r}. "
                    "Use one, or names that differ by more."
                )

    def _refuse_mixtures(self, keys: pd.DataFrame, by: Sequence[str]) -> None:
        """Refuse to average rows that share these keys but measure different things."""
        headings = list(_NEVER_AVERAGED)
        if not self.repeats:
            headings += _AVERAGED_ON_REQUEST
        for heading in headings:
            name = next((name for name in self.frame.columns if name.casefold() == heading), None)
            if name is None or name in by:
                continue
            values = self.frame[name][keys.index]
            within_cells = values.map(normalised).groupby([keys[key] for key in keys])
            if within_cells.nunique().max() > 1:
                raise aisid.InputError(self._describe_mixture(name, values))

    def _describe_mixture(self, name: str, values: pd.Series[str]) -> str:
        choices = ", ".join(filter(None, values.unique()[:_MOST_VALUES_LISTED]))
        message = (
            f"{self.name}: a cell's rows differ in {name} ({choices}), so they must not be "
            f"averaged. Choose one with --where {name}=VALUE, or compare them with --group {name}."
        )
        if name.casefold() in _AVERAGED_ON_REQUEST:
            message += " --repeats would average them."
        return message

    def require_cells(self, count: int, *, fewest: int, account: str) -> None:
        if count < fewest:
            raise self.too_few(f"too few cells: {count}, where this needs {fewest}", account)

    def too_few(self, what: str, account: str) -> aisid.InputError:
        """The error for a lack of cells or groups, which may be due to limits."""
        sentences = [f"{self.name} has {what}.", account, *dict.fromkeys(self.losses)]
        return aisid.InputError(" ".join(sentences))

    def require_cells_in_group(self, group: str, count: int, *, fewest: int, account: str) -> None:
        self.require_cells(count, fewest=fewest, account=f"That is in group {group}. {account}")

    def require_variation(self, cells: pd.DataFrame, names: Sequence[str]) -> None:
        for name in names:
            if cells[name].nunique() == 1:
                raise aisid.InputError(
                    f"{self.name}: column {name!r} is constant, so nothing can vary with it. Check "
                    "that it is the right column."
                )


def cell_keys(frame: pd.DataFrame) -> list[str]:
    """The columns that say which cell, and which animal if that is known, a row belongs to."""
    if NEST in frame:
        return [UNIT, NEST]
    return [UNIT]


def levels_of(cells: pd.DataFrame, columns: Sequence[str], control: str | None) -> list[list[str]]:
    """The values of each column, with the control first."""
    return ordering.control_first([ordering.in_order(cells[name]) for name in columns], control)


def _names_of_groups(rows: pd.DataFrame, by: Sequence[str]) -> pd.Series[str]:
    """Each row's values in those of the columns `by` that are the user's."""
    names = pd.Series("", index=rows.index)
    for name in by:
        if not name.startswith(OURS):
            names = names + ", " + rows[name]
    return names.str.removeprefix(", ")


def label_by_group(label: str, group: str | None) -> str:
    if group:
        return f"{label}, by {group}"
    return label


def left_out(n_rows: int) -> str:
    if n_rows == 1:
        return "1 row was left out"
    return f"{n_rows} rows were left out"


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """A table as a study holds it. A named index, such as that of the cells, becomes a column."""
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str)
    return frame.astype(object).where(frame.notna(), "").map(str)


def _complete_rows(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows that have a value in every column, and notes on the others."""
    notes = []
    for name in rows.columns:
        lacking = rows[name].isna() | (rows[name] == "")
        if lacking.any():
            what = {UNIT: "cell", NEST: "--nest value"}.get(name, name)
            notes.append(f"{left_out(lacking.sum())} for having no {what}")
            rows = rows[~lacking]
    return rows, notes


def _listed(values: Sequence[str]) -> str:
    return ", ".join(values[:_MOST_VALUES_LISTED])
