"""Results as the JSON of --json."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from aisid.model.result import Array, Result, describe
from aisid.report.wording import split_unit


def flat(result: Result) -> dict[str, Any]:
    """Each measure under its name, and its interval with `_ci` before the unit."""
    about = describe(result)
    values: dict[str, Any] = {}
    for name, measure in result.measures.items():
        values[name] = measure.value
        if measure.unit or measure.interval:
            values["_ci".join(split_unit(name))] = measure.interval
    return {
        **{name: about[name] for name in ("kind", "cell", "label")},
        **about["place"],
        **about["findings"],
        **values,
        "missing": {name: m.missing for name, m in result.measures.items() if m.value is None},
        **{name: about[name] for name in ("warnings", "tags", "settings", "inputs", "versions")},
    }


def rows(table: Mapping[str, Array]) -> list[dict[str, Any]]:
    values = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in values]


def identification(results: Sequence[Result]) -> dict[str, Any]:
    """With several cells, `ais_site` is null and each of `cells` has its own."""
    cells = [flat(result) for result in results if result.kind == "cell"]
    sites = [flat(r) | {"dropped": rows(r.tables["dropped"])} for r in results if r.kind == "site"]
    return {
        "ais_site": cells[0]["ais_site"] if len(cells) == 1 else None,
        "sites": sites,
        "cells": cells,
    }
