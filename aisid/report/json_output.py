"""Results as the JSON of --json."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from aisid.data.result import Result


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
