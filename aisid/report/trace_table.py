"""Averages and their bands as columns, for Prism, Igor or a spreadsheet."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from aisid.data.findings import Kind
from aisid.data.result import Array, Result
from aisid.errors import InputError

TIME = "time_from_threshold_ms"
_KINDS = (Kind.SITE, Kind.CONDITION, Kind.SPIKES)
_SIGNALS = {"vm": "mv", "lfp": "uv", "lifted": "uv", "difference": "uv"}


def trace_table(results: Sequence[Result]) -> pd.DataFrame:
    """One column of times for all. Each average has its own, and two for its band if it has one."""
    results = [result for result in results if result.kind in _KINDS]
    if not results:
        raise InputError("These results hold no averages. Run identify, effect or spikes first.")
    time_ms = _common_time_ms(results)
    columns = {TIME: time_ms.round(6)}
    times_seen = Counter[str]()
    for result in results:
        name = _column_name(result)
        times_seen[name] += 1
        if times_seen[name] > 1:
            name += f"_{times_seen[name]}"
        for ending, values in _columns_of(result, time_ms).items():
            columns[f"{name}_{ending}"] = values.round(4)
    return pd.DataFrame(columns)


def _common_time_ms(results: Sequence[Result]) -> Array:
    """Times that span all the averages, at the finest of their steps."""
    traces = [result.traces["vm"] for result in results]
    step = min(trace.step for trace in traces)
    first = min(trace.start for trace in traces)
    last = max(trace.axis[-1] for trace in traces)
    return np.arange(np.ceil(first / step), np.floor(last / step) + 1) * step


def _column_name(result: Result) -> str:
    """Make a name that Igor takes as it is, and that no spreadsheet runs as a formula."""
    name = result.label
    if not name.startswith(f"{result.cell}:"):
        name = f"{result.cell} {name}"
    return re.sub(r"\W+", "_", name).strip("_")


def _columns_of(result: Result, time_ms: Array) -> dict[str, Array]:
    """Each signal of a result at these times, with the edges of its band."""
    columns = {}
    for signal, usual_unit in _SIGNALS.items():
        trace = result.traces.get(signal)
        if trace is None:
            continue
        unit = usual_unit if trace.unit in ("mV", "µV") else "au"
        values = np.interp(time_ms, trace.axis, trace.values, left=np.nan, right=np.nan)
        columns[f"{signal}_{unit}"] = values
        if band := result.traces.get(f"{signal}_band"):
            reach = np.interp(time_ms, band.axis, band.values)
            columns[f"{signal}_low_{unit}"] = values - reach
            columns[f"{signal}_high_{unit}"] = values + reach
    return columns
