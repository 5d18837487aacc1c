"""Recordings as text: Axon Text Files, and any delimited table with a time column."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from aisid.errors import InputError
from aisid.io.table import Row, number, read_rows
from aisid.model.recording import Channel, Recording
from aisid.model.result import Array, Source
from aisid.model.units import is_known, standard

_EXAMPLE = "Name the columns like this: Time (s), Vm (mV), LFP (uV)."
_TIME = re.compile(r"t|times?\b.*|time_.*|zeit|temps|tiempo|tempo", re.IGNORECASE)
_SWEEP = re.compile(r"(?:trace|sweep) *#? *(\d+)", re.IGNORECASE)
# A step in time of under half or over one and a half intervals cannot come from rounding alone.
_STEP_TOLERANCE = 0.5
_FEWEST_SAMPLES = 20  # in a sweep, on average; more breaks than that mean uneven sampling


def read_text_recording(path: Path) -> Recording:
    rows, _ = read_rows(path, spaces=True)
    atf = bool(rows) and rows[0].cells[0].upper().startswith("ATF")
    rows = rows[2:] if atf else rows  # its second line holds two counts, not samples
    first = next((i for i, row in enumerate(rows) if _is_numeric(row)), None)
    if first is None or len(rows) - first < 2:
        raise InputError(f"{path.name} is not a recording: it has no rows of numbers.")
    while first and len(above := rows[first - 1].cells) > 1 and number(above[1]) is not None:
        first -= 1  # a row of samples with a fault in it, not a heading
    numeric = [
        i
        for i, cell in enumerate(rows[min(first + 1, len(rows) - 1)].cells)
        if number(cell) is not None
    ]
    width = max(len(rows[first - 1].cells) if first else 0, numeric[-1] + 1 if numeric else 0)
    width -= bool(first) and rows[first - 1].cells[0] == "#"
    headings = _headings(path, rows[:first], width)
    # A column with a unit holds samples; one with neither unit nor numbers holds remarks.
    kept = [i for i in range(width) if i in numeric or is_known(headings[i][1])]
    table, columns = _numbers(path, rows[first:], kept), [headings[i] for i in kept]
    at = next((i for i, (name, _) in enumerate(columns) if _TIME.fullmatch(name)), None)
    at = (
        next((i for i, (_, u) in enumerate(columns) if standard(u)[0] == "s"), None)
        if at is None
        else at
    )
    if at is None:
        raise InputError(f"{path.name} has no time column. {_EXAMPLE}")
    edges, step = _sweeps(path, table[:, at])
    step_s, warnings = _in_seconds(path, step, columns[at][1])

    # Where the headings number the sweeps, they lie side by side and their channels repeat.
    signals = [(*columns[i], table[:, i]) for i in range(len(columns)) if i != at]
    numbered = [_SWEEP.fullmatch(name) for name, _, _ in signals]
    side_by_side = len({match[1] for match in numbered if match}) if all(numbered) else 1
    n_channels, spare = divmod(len(signals), max(side_by_side, 1))
    if spare:
        raise InputError(f"{path.name} does not have the same channels in every sweep.")
    listed = next((r.cells[1:] for r in rows[:first] if r.cells[0].lower() == "signals="), [])
    channels = []
    for i, (name, unit, _) in enumerate(signals[:n_channels]):
        name = listed[i] if i < len(listed) else f"ch{i}" if all(numbered) else name
        samples = np.concatenate([values for _, _, values in signals[i::n_channels]])
        channels.append(Channel.of(name, samples, unit))
    return Recording(
        tuple(channels),
        1 / step_s,
        np.cumsum([0, *np.tile(np.diff(edges), side_by_side)]),
        Source.of(path),
        "ATF" if atf else "text",
        warnings=warnings,
    )


def _is_numeric(row: Row) -> bool:
    numbers = sum(number(cell) is not None for cell in row.cells)
    return numbers > 1 and 2 * numbers > len(row.cells)


def _numbers(path: Path, rows: list[Row], columns: list[int]) -> Array:
    with suppress(ValueError, IndexError):  # decimal commas, or a fault that is named below
        table = np.array([[row.cells[i] for i in columns] for row in rows], float)
        if np.isfinite(table).all():
            return table
    values = []
    for line, cells in rows:
        if len(cells) <= columns[-1]:
            raise InputError(
                f"{path.name}, line {line}: {len(cells)} values where the other rows have "
                f"{columns[-1] + 1}. The file may be truncated; export it again."
            )
        values.append([number(cells[i]) for i in columns])
        if None in values[-1]:
            cell = cells[columns[values[-1].index(None)]]
            raise InputError(f"{path.name}, line {line}: {cell!r} is not a number. Correct it.")
    return np.array(values, float)


def _headings(path: Path, above: list[Row], width: int) -> list[tuple[str, str]]:
    """Each column's name and unit, from the row above the numbers or from a row of each."""
    rows = [row.cells for row in above[-2:]]
    if rows and rows[-1][0].startswith("#"):  # as numpy.savetxt writes a header
        rows[-1] = [cell for cell in [rows[-1][0].lstrip("# "), *rows[-1][1:]] if cell]
    if len(rows) == 2 and len(rows[0]) == width:
        units = [cell.strip("()[] ") for cell in rows[1]] + [""] * (width - len(rows[1]))
        if len(units) == width and sum(map(is_known, units)) > 1:
            return list(zip(rows[0], units, strict=True))
    if not rows or len(rows[-1]) != width:
        raise InputError(f"{path.name} has no heading for each of its {width} columns. {_EXAMPLE}")
    return [_name_and_unit(cell) for cell in rows[-1]]


def _name_and_unit(heading: str) -> tuple[str, str]:
    if match := re.fullmatch(r"(.*?)\s*[(\[\uff08]([^()\[\]]*)[)\]\uff09]", heading):
        return match[1], "".join(match[2].split())
    match = re.fullmatch(r"(.+?)(?:\s+in\s+|[\s_/,]+)(\w+)", heading)
    return (match[1], match[2]) if match and is_known(match[2]) else (heading, "")


def _sweeps(path: Path, time: Array) -> tuple[Array, float]:
    """Split where time restarts or jumps, and return the sweeps' edges and the time step."""
    steps = np.diff(time)
    usual = float(np.median(steps))
    even = np.abs(steps - usual) <= _STEP_TOLERANCE * usual
    if usual <= 0 or (steps == 0).any() or (~even).sum() * _FEWEST_SAMPLES > len(time):
        raise InputError(
            f"{path.name} has times that do not rise in even steps. Export it at a fixed sampling "
            "rate, with enough decimals to tell the samples apart."
        )
    return np.r_[0, np.flatnonzero(~even) + 1, len(time)], float(steps[even].mean())


def _in_seconds(path: Path, step: float, unit: str) -> tuple[float, tuple[str, ...]]:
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
