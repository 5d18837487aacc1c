"""Averages and their bands as columns, for Prism, Igor or a spreadsheet."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from aisid.data.result import Result
from aisid.errors import InputError

TIME = "time_from_threshold_ms"
_KINDS = ("site", "condition", "spikes")
_SIGNALS = {"vm": "mv", "lfp": "uv", "lifted": "uv", "difference": "uv"}


def trace_table(results: Sequence[Result]) -> pd.DataFrame:
    """One column of times for all. Each average has its own, and two for its band if it has one."""
    results = [result for result in results if result.kind in _KINDS]
    if not results:
        raise InputError("These results hold no averages. Run identify, effect or spikes first.")
    traces = [result.traces["vm"] for result in results]
    step = min(trace.step for trace in traces)
    first, last = min(t.start for t in traces), max(t.axis[-1] for t in traces)
    time_ms = np.arange(np.ceil(first / step), np.floor(last / step) + 1) * step
    columns, seen = {TIME: time_ms.round(6)}, Counter[str]()
    for result in results:
        # Igor takes such names as they are, and no spreadsheet runs one as a formula.
        cell = "" if result.label.startswith(f"{result.cell}:") else result.cell
        name = re.sub(r"\W+", "_", f"{cell} {result.label}").strip("_")
        seen[name] += 1
        name += f"_{seen[name]}" * (seen[name] > 1)
        for signal, unit in _SIGNALS.items():
            if (trace := result.traces.get(signal)) is None:
                continue
            unit = unit if trace.unit in ("mV", "µV") else "au"
            values = np.interp(time_ms, trace.axis, trace.values, np.nan, np.nan)
            columns[f"{name}_{signal}_{unit}"] = values.round(4)
            if band := result.traces.get(f"{signal}_band"):
                reach = np.interp(time_ms, band.axis, band.values)
                columns[f"{name}_{signal}_low_{unit}"] = (values - reach).round(4)
                columns[f"{name}_{signal}_high_{unit}"] = (values + reach).round(4)
    return pd.DataFrame(columns)
