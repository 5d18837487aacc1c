"""Results as the JSON of --json."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from aisid.data.result import Result
from aisid.report.effect_views import conditions_of


def identification(results: Sequence[Result]) -> dict[str, Any]:
    """Build the JSON document of `identify` and `watch`.

    With several cells, the top-level `ais_site` is null, and each of `cells` has its own.
    """
    cells = [result.as_dict() for result in results if result.kind == "cell"]
    sites = [r.as_dict() | {"dropped": r.rows("dropped")} for r in results if r.kind == "site"]
    return {
        "ais_site": cells[0]["ais_site"] if len(cells) == 1 else None,
        "sites": sites,
        "cells": cells,
    }


def effects(results: Sequence[Result]) -> dict[str, Any]:
    """Build the JSON document of `effect`. Each row names its `cell` and its `site`."""
    document: dict[str, Any] = {"conditions": [], "changes": [], "effects": []}
    for effect in (result for result in results if result.kind == "effect"):
        about = {"cell": effect.cell, "site": effect.label}
        for name, condition in conditions_of(effect, results).items():
            spans = [[r["from_s"], r["to_s"]] for r in effect.rows("spans") if r["name"] == name]
            document["conditions"].append(
                {"name": name, **about, "spans_s": spans} | condition.as_dict()
            )
        for row in effect.rows("changes"):
            ends = [row.pop("low"), row.pop("high")]
            document["changes"].append(row | {"difference_ci": ends, **about})
        tables = ("baseline_trends", "time_course", "dropped")
        document["effects"].append(effect.as_dict() | {name: effect.rows(name) for name in tables})
    return document
