"""Record in a statistic what it rests on."""

from __future__ import annotations

from dataclasses import replace

import aisid
from aisid_statistics.choices import Rows
from aisid_statistics.study import Study


def with_origin(result: aisid.Result, study: Study, rows: Rows) -> aisid.Result:
    """Record in a result which sources, and which of their rows, it rests on."""
    where = rows.get("where") or ()
    if not isinstance(where, str):
        where = " and ".join(where)
    settings = {
        **result.settings,
        "where": where or None,
        "nest": rows.get("nest"),
        "across_cells": True,
    }
    return replace(
        result,
        cell=study.name,
        inputs=study.inputs,
        settings=settings,
        warnings=tuple(dict.fromkeys((*study.warnings, *result.warnings))),
    )
