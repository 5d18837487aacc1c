"""Results as the JSON of --json."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from aisid.data.findings import Kind
from aisid.data.result import Result
from aisid.report.effect_views import conditions_of, spans_of
from aisid.report.wording import of_kind


def identification(results: Sequence[Result]) -> dict[str, Any]:
    """Build the JSON document of `identify` and `watch`.

    With several cells, the top-level `ais_site` is null, and each of `cells` has its own.
    """
    cells = [cell.as_dict() for cell in of_kind(Kind.CELL, results)]
    sites = [
        site.as_dict() | {"dropped": site.rows("dropped")} for site in of_kind(Kind.SITE, results)
    ]
    ais_site = cells[0]["ais_site"] if len(cells) == 1 else None
    return {"ais_site": ais_site, "sites": sites, "cells": cells}


def effects(results: Sequence[Result]) -> dict[str, Any]:
    """Build the JSON document of `effect`. Each row names its `cell` and its `site`."""
    document: dict[str, Any] = {"conditions": [], "changes": [], "effects": []}
    for effect in of_kind(Kind.EFFECT, results):
        about = {"cell": effect.cell, "site": effect.label}
        for name, condition in conditions_of(effect, results).items():
            spans = [[span["from_s"], span["to_s"]] for span in spans_of(effect, name)]
            document["conditions"].append(
                {"name": name, **about, "spans_s": spans} | condition.as_dict()
            )
        for row in effect.rows("changes"):
            ends = [row.pop("low"), row.pop("high")]
            document["changes"].append(row | {"difference_ci": ends, **about})
        listed = ("baseline_trends", "time_course", "wash_in", "dropped")
        tables = [name for name in listed if name in effect.tables]
        document["effects"].append(effect.as_dict() | {name: effect.rows(name) for name in tables})
    return document
