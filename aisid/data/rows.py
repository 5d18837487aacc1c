"""A result as one row of plain values, for the exports and for the archive's own table."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from aisid.data.methods import method_of
from aisid.data.result import Result
from aisid.data.units import split_unit

Row = dict[str, Any]

SETTINGS = "settings"  # the column that says how a result was obtained


def about(result: Result) -> Row:
    """The columns that say which result a row is of."""
    return {"cell": result.cell, "label": result.label, "kind": result.kind, **vars(result.place)}


def values(result: Result, prefix: str = "") -> Row:
    """The findings, the measures with the ends of their intervals, and the settings."""
    row: Row = {prefix + name: finding for name, finding in result.findings.items()}
    for name, measure in result.measures.items():
        row[prefix + name] = measure.value
        if measure.interval:
            low, high = _columns_of_interval(prefix + name)
            row[low], row[high] = measure.interval
    row[prefix + SETTINGS] = method_of(result)
    return row


@lru_cache(maxsize=4096)
def _columns_of_interval(name: str) -> tuple[str, str]:
    stem, unit = split_unit(name)
    return f"{stem}_low{unit}", f"{stem}_high{unit}"


def whole(result: Result) -> Row:
    """All the columns of a result but its tags."""
    notes = {
        "failed_checks": " ".join(check.name for check in result.checks if not check.passed),
        "warnings": " ".join(result.warnings),
        "files": "; ".join(source.path for source in result.inputs),
    }
    return about(result) | values(result) | notes


def is_statistic(result: Result) -> bool:
    """Whether a result describes a whole study, and so belongs to no cell."""
    return bool(result.settings.get("across_cells"))
