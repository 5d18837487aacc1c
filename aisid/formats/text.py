"""Recordings as text: Axon Text Files, and any delimited table with a time column."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aisid.data.recording import Channel, Recording
from aisid.data.result import Array, Source
from aisid.data.units import is_known
from aisid.errors import InputError
from aisid.files.decoding import decoded
from aisid.formats.time_column import (
    HOW_TO_NAME,
    in_seconds,
    is_name_of_time,
    is_unit_of_time,
    sweeps_by_time,
)
from aisid.tables.headings import holds_units, name_and_unit, with_units
from aisid.tables.rows import Row, delimiter_of, split
from aisid.tables.values import is_blank, number, pointed
from aisid.tables.wrapping import unwrapped

# More than any title and headings take, be the rows short or long.
_HEAD = re.compile(r"(?s:.{200000})(?:.*\n){20}")
_SWEEP = re.compile(r"(?:trace|sweep)[ #_.]*(?P<number>\d+)[ :_.-]*(?P<name>.*)", re.IGNORECASE)
_MOST_TITLES = 100  # rows
_FEWEST_ACROSS = 100  # numbers in a row, for it to be samples and not settings


class _Text(NamedTuple):
    path: Path
    content: str
    delimiter: str


class _Heading(NamedTuple):
    name: str
    unit: str


class _Column(NamedTuple):
    name: str
    unit: str
    values: Array


def read_text_recording(path: Path) -> Recording:
    content = unwrapped(path, decoded(path, exact=False))
    text = _Text(path, content, delimiter_of(content, spaces=True))
    rows = _first_rows(text)
    format = "text"
    if rows and rows[0].cells[0].upper().startswith("ATF"):
        format = "ATF"
        rows = rows[2:]  # its second line holds two counts, not samples

    _check_is_upright(path, rows)
    first = _first_of_samples(path, rows)
    headings = _headings(path, rows, first)
    start, notes = _after_padding(path, rows, first)
    table = _numbers(text, rows[start].line, places=list(headings))
    names, units = zip(*headings.values(), strict=True)
    columns = list(map(_Column, names, units, table.T))
    time = columns.pop(_index_of_time(path, columns))
    if not columns:
        raise InputError(f"{path.name} has times, but no named column of samples. {HOW_TO_NAME}")
    edges, step = sweeps_by_time(path, time.values)
    step_s, warnings = in_seconds(path, step, time.unit)

    channels = _channels(path, columns, _signal_names(rows[:first]))
    n_side_by_side = len(channels[0]) // len(table)
    return Recording(
        channels=tuple(channels),
        rate_hz=1 / step_s,
        sweep_edges=np.cumsum([0, *np.tile(np.diff(edges), n_side_by_side)]),
        source=Source.of(path),
        format=format,
        warnings=(*notes, *warnings),
    )


def _first_rows(text: _Text) -> list[Row]:
    """Split enough of the text to hold its titles, its headings and some samples."""
    head = _HEAD.match(text.content)
    content = head[0] if head else text.content
    return _without_comments(split(text.path, content, text.delimiter))


def _without_comments(rows: list[Row]) -> list[Row]:
    """Drop the comments. One of several cells above the samples stays, as it may be headings."""
    first = next((i for i, row in enumerate(rows) if _is_numbers(row)), len(rows))
    above = [row for row in rows[:first] if len(row.cells) > 1 or not _is_comment(row)]
    return above + [row for row in rows[first:] if not _is_comment(row)]


def _is_numbers(row: Row) -> bool:
    return _has_numbers(row) and number(row.cells[0]) is not None


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not is_blank(row.cells[0]) and not _names_time(row)


def _check_is_upright(path: Path, rows: list[Row]) -> None:
    """Refuse a recording whose times run along a row."""
    for row in rows[:_MOST_TITLES]:
        is_time = is_name_of_time(name_and_unit(row.cells[0])[0])
        if is_time and len(row.cells) > max(len(rows), _FEWEST_ACROSS) and _has_numbers(row, 0.9):
            raise InputError(
                f"{path.name} has its times along line {row.line}. Transpose it, so that time and "
                "each channel have a column."
            )


def _first_of_samples(path: Path, rows: list[Row]) -> int:
    """The index of the first row of samples."""
    # A row of settings may be mostly numbers too, and one of samples may be mostly names, so a
    # heading of time is the better guide.
    first = _first_under_time(rows)
    if first is None:
        first = next((i for i, row in enumerate(rows) if _has_numbers(row, share=0.5)), None)
    if first is None or len(rows) - first < 2:
        raise InputError(f"{path.name} is not a recording: it has no rows of numbers.")
    while first and _is_faulty_samples(rows[first - 1]):
        first -= 1
    return first


def _first_under_time(rows: list[Row]) -> int | None:
    """The index of the first row of numbers that stands under a heading such as "Time"."""
    for i in range(min(len(rows) - 1, _MOST_TITLES)):
        is_above_samples = _has_numbers(rows[i + 1]) or _is_only_a_time(rows[i + 1])
        is_heading = len(rows[i].cells) > 1 and _names_time(rows[i]) and not _has_numbers(rows[i])
        if is_heading and is_above_samples:
            return i + 1
    return None


def _names_time(row: Row) -> bool:
    return any(is_name_of_time(name_and_unit(cell)[0]) for cell in row.cells)


def _is_only_a_time(row: Row) -> bool:
    return number(row.cells[0]) is not None and all(map(is_blank, row.cells[1:]))


def _after_padding(path: Path, rows: list[Row], first: int) -> tuple[int, tuple[str, ...]]:
    """The index of the first row that has samples. With it comes a note if any are left out."""
    filled = (i for i in range(first, len(rows) - 1) if not _is_only_a_time(rows[i]))
    start = next(filled, first)
    if start == first:
        return first, ()
    note = (
        f"{path.name} has only missing samples before line {rows[start].line}. The recording "
        "starts there, and its times count from there."
    )
    return start, (note,)


def _has_numbers(row: Row, share: float = 0) -> bool:
    """Whether numbers fill more than one of the row's cells, and more than this share of them."""
    n_numbers = sum(number(cell) is not None for cell in row.cells)
    return n_numbers > max(1, share * len(row.cells))


def _is_faulty_samples(row: Row) -> bool:
    """Whether a row above the samples is one of them with a fault in it, and not a heading."""
    if number(row.cells[0]) is not None and not _names_time(row):
        return True
    return len(row.cells) > 1 and number(row.cells[1]) is not None


def _headings(path: Path, rows: list[Row], first: int) -> dict[int, _Heading]:
    """The headings of the columns that hold samples or times, by their place in a row."""
    numeric = _numeric_places(rows[first + 1 :])
    cells = _heading_cells(rows[:first])
    if numeric and 1 < len(cells) <= numeric[-1]:
        raise InputError(
            f"{path.name} has no heading for each of its columns: there are {len(cells)} headings "
            f"for {numeric[-1] + 1} values. Add the missing headings. If the file uses commas for "
            "decimals too, save it with decimal points."
        )
    if not numeric or len(cells) <= numeric[-1]:
        raise InputError(f"{path.name} has no heading for each of its columns. {HOW_TO_NAME}")
    headings = {}
    for place, heading in enumerate(map(_heading, cells)):
        # A column with a unit holds samples. Without, it holds remarks; with no name, row numbers.
        if is_known(heading.unit) or (heading.name and place in numeric):
            headings[place] = heading
    if not headings:
        raise InputError(f"{path.name} has no heading over its columns of numbers. {HOW_TO_NAME}")
    return headings


def _numeric_places(samples: list[Row]) -> list[int]:
    """The places of the columns that begin with a number, after any marks such as NaN."""
    places = []
    for place in range(len(samples[0].cells)):
        column = (row.cells[place] for row in samples if place < len(row.cells))
        first_value = next((cell for cell in column if not cell or not is_blank(cell)), "")
        if number(first_value) is not None:
            places.append(place)
    return places


def _heading(cell: str) -> _Heading:
    name, unit = name_and_unit(cell)
    if not unit and is_unit_of_time(name):  # the heading is no more than "ms"
        unit = name
    return _Heading(name, unit)


def _heading_cells(above: list[Row]) -> list[str]:
    """Find the headings among the rows above the samples, and join any row of units to them."""
    if not above:
        return []
    # A row of units stands under the headings; Origin puts one of comments under that.
    for i in (len(above) - 1, len(above) - 2):
        if i > 0 and holds_units(above[i]):
            return with_units(_uncommented(above[i - 1].cells), above[i])
    return _uncommented(above[-1].cells)


def _uncommented(cells: list[str]) -> list[str]:
    """Remove the # or % that numpy and MATLAB put before the headings."""
    if not cells[0].startswith(("#", "%")):
        return cells
    return [cell for cell in [cells[0].lstrip("#% "), *cells[1:]] if cell]


def _numbers(text: _Text, first_line: int, places: list[int]) -> Array:
    """Parse the samples into an array: quickly with numpy if it can, else cell by cell."""
    table = _numbers_by_numpy(text, first_line, places)
    if table is not None and np.isfinite(table).all():
        return table
    rows = _rows_of_samples(text, first_line)
    for row in rows:
        _check_row(text.path, row, places)
    columns = [[row.cells[place] for row in rows] for place in places]
    labels = [f"{text.path.name}, column {place + 1}" for place in places]
    return np.array(pointed(columns, labels, text.delimiter), float).T


def _numbers_by_numpy(text: _Text, first_line: int, places: list[int]) -> Array | None:
    lines: Iterable[str] = text.content.split("\n")[first_line - 1 :]
    if text.delimiter != "," and not any("." in line for line in lines):
        lines = (line.replace(",", ".") for line in lines)  # any comma marks decimals
    try:
        return np.loadtxt(
            lines,
            delimiter=text.delimiter.strip(" ") or None,
            comments=None,
            quotechar='"',
            usecols=places,
            ndmin=2,
        )
    except ValueError:
        return None


def _rows_of_samples(text: _Text, first_line: int) -> list[Row]:
    """All rows but the headings, which some files repeat for each sweep, and any padding."""
    rows = _without_comments(split(text.path, text.content, text.delimiter))
    above = {tuple(row.cells) for row in rows if row.line < first_line}
    rows = [row for row in rows if tuple(row.cells) not in above]
    rows = [row for row in rows if not all(map(is_blank, row.cells))]
    while len(rows) > 2 and _is_padding(rows[-1]):
        rows.pop()
    return rows


def _is_padding(row: Row) -> bool:
    """Whether the row has a time, and only missing values after it."""
    return len(row.cells) > 1 and all(map(is_blank, row.cells[1:]))


def _check_row(path: Path, row: Row, places: list[int]) -> None:
    line, cells = row
    if not any(number(cell) is not None for cell in cells):
        raise InputError(
            f"{path.name}, line {line}: {cells[0]!r} is not a number. Remove the line."
        )
    if len(cells) <= places[-1]:
        raise InputError(
            f"{path.name}, line {line}: {len(cells)} values, where its headings call for "
            f"{places[-1] + 1}. Remove any empty column; if it is truncated, export it again."
        )
    for place in places:
        if not cells[place]:
            raise InputError(f"{path.name}, line {line}: column {place + 1} is empty. Fill it in.")
        if number(cells[place]) is None:
            raise InputError(
                f"{path.name}, line {line}: {cells[place]!r} is not a number. Correct it."
            )


def _index_of_time(path: Path, columns: list[_Column]) -> int:
    """The first column that is named as time is, or else the first in a unit of time."""
    by_name = [i for i, column in enumerate(columns) if is_name_of_time(column.name)]
    by_unit = [i for i, column in enumerate(columns) if is_unit_of_time(column.unit)]
    if found := by_name or by_unit:
        return found[0]
    raise InputError(f"{path.name} has no time column. {HOW_TO_NAME}")


def _signal_names(titles: list[Row]) -> list[str]:
    """The name of each column's channel, if the file lists them as an ATF does."""
    for row in titles:
        if row.cells[0].lower() == "signals=":
            return row.cells[1:]
    return []


def _channels(path: Path, columns: list[_Column], signal_names: list[str]) -> list[Channel]:
    """Make channels from the columns of samples, joining sweeps that lie side by side."""
    sweeps = _by_sweep(columns, signal_names)
    layouts = {tuple((column.name, column.unit) for column in sweep) for sweep in sweeps}
    if len(layouts) > 1:
        raise InputError(
            f"{path.name} does not have the same channels in every sweep. Export it again with "
            "every channel in each."
        )
    channels = []
    for i, parts in enumerate(zip(*sweeps, strict=True)):
        values = np.concatenate([part.values for part in parts])
        channels.append(Channel.of(parts[0].name or f"ch{i}", values, parts[0].unit))
    return channels


def _by_sweep(columns: list[_Column], signal_names: list[str]) -> list[list[_Column]]:
    """Group the columns by sweep if every heading numbers one, and name them by their channel."""
    matches = [_SWEEP.fullmatch(column.name) for column in columns]
    are_side_by_side = all(matches)
    sweeps: dict[str, list[_Column]] = {}
    for i, (column, match) in enumerate(zip(columns, matches, strict=True)):
        sweep = ""
        name = column.name
        if match and are_side_by_side:
            sweep = match["number"]
            name = match["name"]
        if i < len(signal_names):
            name = signal_names[i]
        sweeps.setdefault(sweep, []).append(column._replace(name=name))
    return list(sweeps.values())
