"""Recordings as text: Axon Text Files, and any delimited table with a time column."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from aisid.data.recording import Channel, Recording
from aisid.data.result import Array, Source
from aisid.data.units import is_known, standard
from aisid.errors import InputError
from aisid.files.decoding import decoded
from aisid.tables.headings import holds_units, name_and_unit, with_units
from aisid.tables.rows import Row, delimiter_of, split
from aisid.tables.values import is_blank, number, pointed

_EXAMPLE = "Name the columns like this: Time (s), Vm (mV), LFP (uV)."
# More than any title and headings take, be the rows short or long.
_HEAD = re.compile(r"(?s:.{200000})(?:.*\n){20}")
TIME = re.compile(r"t|times?\b.*|time_.*|timestamps?|zeit|temps|tiempo|tempo", re.IGNORECASE)
_SWEEP = re.compile(r"(?:trace|sweep)[ #_.]*(\d+)[ :_.-]*(.*)", re.IGNORECASE)
# A jump in time of this many usual steps starts a new sweep; the limits are tried in order.
# Times that are rounded may step twice as far as usual, but so does a lost sample.
_JUMPS = (2.5, 1.5)
_MOST_TITLES = 100  # rows
_FEWEST_SAMPLES = 20  # in a sweep, on average; more breaks than that mean uneven sampling


def read_text_recording(path: Path) -> Recording:
    text = decoded(path, exact=False)
    delimiter = delimiter_of(text, spaces=True)
    head = _HEAD.match(text)
    rows = split(path, head[0] if head else text, delimiter)
    atf = bool(rows) and rows[0].cells[0].upper().startswith("ATF")
    rows = rows[2:] if atf else rows  # its second line holds two counts, not samples
    first = _first_of_samples(path, rows)
    columns = _columns(path, rows, first)
    table = _numbers(path, text, delimiter, rows[first].line, list(columns))
    names, units = zip(*columns.values(), strict=True)
    times = [i for i, name in enumerate(names) if TIME.fullmatch(name)]
    times += [i for i, unit in enumerate(units) if standard(unit)[0] == "s"]
    if not times:
        raise InputError(f"{path.name} has no time column. {_EXAMPLE}")
    at = times[0]
    edges, step = sweeps_by_time(path, table[:, at])
    step_s, warnings = in_seconds(path, step, units[at])

    signals = [(names[i], units[i], table[:, i]) for i in range(len(names)) if i != at]
    listed = next((r.cells[1:] for r in rows[:first] if r.cells[0].lower() == "signals="), [])
    channels = _channels(path, signals, listed)
    side_by_side = len(channels[0]) // len(table) if channels else 1
    return Recording(
        tuple(channels),
        1 / step_s,
        np.cumsum([0, *np.tile(np.diff(edges), side_by_side)]),
        Source.of(path),
        "ATF" if atf else "text",
        warnings=warnings,
    )


def _channels(
    path: Path, signals: list[tuple[str, str, Array]], listed: list[str]
) -> list[Channel]:
    """Make channels from the columns of samples.

    If the headings number the sweeps, the sweeps lie side by side, each with a column for every
    channel. They are then joined end to end.
    """
    numbered = [_SWEEP.fullmatch(name) for name, _, _ in signals]
    side_by_side = all(numbered)
    sweeps: dict[str, list[tuple[str, str, Array]]] = {}
    for i, ((name, unit, values), match) in enumerate(zip(signals, numbered, strict=True)):
        sweep, name = (match[1], match[2]) if match and side_by_side else ("", name)
        sweeps.setdefault(sweep, []).append((listed[i] if i < len(listed) else name, unit, values))
    if len({tuple((name, unit) for name, unit, _ in own) for own in sweeps.values()}) > 1:
        raise InputError(f"{path.name} does not have the same channels in every sweep.")
    return [
        Channel.of(same[0][0] or f"ch{i}", np.concatenate([v for _, _, v in same]), same[0][1])
        for i, same in enumerate(zip(*sweeps.values(), strict=True))
    ]


def _first_of_samples(path: Path, rows: list[Row]) -> int:
    def has_samples(i: int, share: float) -> bool:
        n = sum(number(cell) is not None for cell in rows[i].cells)
        return n > max(1, share * len(rows[i].cells))

    mostly = next((i for i in range(len(rows)) if has_samples(i, 0.5)), None)
    # A row of settings may be mostly numbers too, and one of samples may be mostly names.
    timed = (
        i + 1
        for i, row in enumerate(rows[: min(len(rows) - 1, _MOST_TITLES)])
        if any(TIME.fullmatch(name_and_unit(cell)[0]) for cell in row.cells)
    )
    first = next((i for i in timed if has_samples(i, 0) and not has_samples(i - 1, 0)), mostly)
    if first is None or len(rows) - first < 2:
        raise InputError(f"{path.name} is not a recording: it has no rows of numbers.")
    while first and len(above := rows[first - 1].cells) > 1 and number(above[1]) is not None:
        first -= 1  # a row of samples with a fault in it, not a heading
    return first


def _columns(path: Path, rows: list[Row], first: int) -> dict[int, tuple[str, str]]:
    """The name and unit of each column of samples, by its place in a row."""
    numeric = [i for i, cell in enumerate(rows[first + 1].cells) if number(cell) is not None]
    # A row of units stands under the headings; Origin puts one of comments under that.
    units = next((i for i in (first - 1, first - 2) if i > 0 and holds_units(rows[i])), None)
    headings = rows[(units or first) - 1].cells if first else []
    if headings and headings[0].startswith(("#", "%")):  # as numpy and MATLAB write them
        headings = [cell for cell in [headings[0].lstrip("#% "), *headings[1:]] if cell]
    if not numeric or len(headings) <= numeric[-1]:
        raise InputError(f"{path.name} has no heading for each of its columns. {_EXAMPLE}")
    named = [*map(name_and_unit, with_units(headings, rows[units]) if units else headings)]
    named = [(name, unit or name * (standard(name)[0] == "s")) for name, unit in named]
    # A column with a unit holds samples. Without, it holds remarks; with no name, row numbers.
    return {i: (n, u) for i, (n, u) in enumerate(named) if is_known(u) or (n and i in numeric)}


def _numbers(path: Path, text: str, delimiter: str, first_line: int, columns: list[int]) -> Array:
    """Parse the samples into an array: quickly with numpy if it can, else cell by cell."""
    lines = text.split("\n")[first_line - 1 :]
    commas = delimiter != "," and not any("." in line for line in lines)
    with suppress(ValueError):
        table = np.loadtxt(
            (line.replace(",", ".") for line in lines) if commas else lines,
            delimiter=delimiter.strip(" ") or None,
            comments=None,
            quotechar='"',
            usecols=columns,
            ndmin=2,
        )
        if np.isfinite(table).all():
            return table
    rows = split(path, text, delimiter)
    headings = [row.cells for row in rows if row.line < first_line]  # some repeat for each sweep
    rows = [row for row in rows if row.cells not in headings and not all(map(is_blank, row.cells))]
    while len(rows) > 2 and rows[-1].cells[1:] and all(map(is_blank, rows[-1].cells[1:])):
        rows.pop()  # padding
    for line, cells in rows:
        if len(cells) <= columns[-1]:
            raise InputError(
                f"{path.name}, line {line}: {len(cells)} values, where its headings call for "
                f"{columns[-1] + 1}. Remove any empty column; if it is truncated, export it again."
            )
        if faulty := [cells[i] for i in columns if number(cells[i]) is None]:
            raise InputError(
                f"{path.name}, line {line}: {faulty[0]!r} is not a number. Correct it."
            )
    places = [f"{path.name}, column {i + 1}" for i in columns]
    return np.array(
        pointed([[row.cells[i] for row in rows] for i in columns], places, delimiter), float
    ).T


def sweeps_by_time(path: Path, time: Array) -> tuple[Array, float]:
    """Split where time restarts or jumps, and return the sweeps' edges and the time step."""
    steps = np.diff(time)
    for jump in _JUMPS if (steps != 0).all() else ():
        within = (steps > 0) & (steps < jump * np.median(steps))
        edges = np.r_[0, np.flatnonzero(~within) + 1, len(time)]
        if not within.any() or (len(edges) - 2) * _FEWEST_SAMPLES > len(time):
            continue
        ends = np.unique([edges[:-1], edges[1:] - 1])
        step, even = steps[within].mean(), np.interp(np.arange(len(time)), ends, time[ends])
        if np.abs(time - even).max() < step:
            return edges, float(step)
    raise InputError(
        f"{path.name} has times that do not rise in even steps. Export it at a fixed sampling "
        "rate, with enough decimals to tell the samples apart."
    )


def in_seconds(path: Path, step: float, unit: str) -> tuple[float, tuple[str, ...]]:
    working, factor = standard(unit)
    if working == "s":
        return step * factor, ()
    # Rigs sample at 2 to 500 kHz, less than the factor of 1000 between two units of time.
    for guess in ("s", "ms", "µs") if not unit else ():
        step_s = step * standard(guess)[1]
        if 2e3 <= round(1 / step_s) <= 5e5:
            note = f"{path.name} gives no unit of time; only {guess} fits ({1e-3 / step_s:g} kHz)."
            return step_s, (note,)
    raise InputError(f"{path.name} does not give its times in s, ms or µs. {_EXAMPLE}")
