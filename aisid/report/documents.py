"""Results as the JSON of --json."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from aisid.model.result import Array, Result


def rows(table: Mapping[str, Array]) -> list[dict[str, Any]]:
    values = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in values]


def identification(results: Sequence[Result]) -> dict[str, Any]:
    """With several cells, `ais_site` is null and each of `cells` has its own."""
    cells = [result.as_dict() for result in results if result.kind == "cell"]
    sites = [
        r.as_dict() | {"dropped": rows(r.tables["dropped"])} for r in results if r.kind == "site"
    ]
    return {
        "ais_site": cells[0]["ais_site"] if len(cells) == 1 else None,
        "sites": sites,
        "cells": cells,
    }
