"""The table of what the user has measured of each path, such as its diameter."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path

import aisid
from aisid_imaging.images.lines import Line


def read_branches(file: Path, lines: Sequence[Line]) -> dict[str, dict[str, float]]:
    """Read the numbers that the --branches table gives for each path.

    A column without any numbers holds remarks, and is ignored.
    """
    table = aisid.plugin.read_table(file)
    naming = table.heading("path", "name", "branch") or next(iter(table))
    names = [_path_called(cell, lines, file) for cell in table[naming]]
    headings = [heading for heading in table.numeric() if heading != naming]
    columns = {_measure_name(heading): table.numbers(heading, gaps=True) for heading in headings}
    supplied = {}
    for row, name in enumerate(names):
        supplied[name] = {
            measure: values[row]
            for measure, values in columns.items()
            if not math.isnan(values[row])
        }
    return supplied


def _path_called(cell: str, lines: Sequence[Line], file: Path) -> str:
    known = {line.name.casefold(): line.name for line in lines}
    if cell.casefold() not in known:
        names = ", ".join(line.name for line in lines)
        raise aisid.InputError(
            f"{file.name} lists {cell!r}, but the paths are {names}. Use those names in the table."
        )
    return known[cell.casefold()]


def _measure_name(heading: str) -> str:
    """Turn a heading such as "Diameter (µm)" into the name diameter_um."""
    return "_".join(re.findall(r"\w+", re.sub("[µμ]", "u", heading.lower())))
