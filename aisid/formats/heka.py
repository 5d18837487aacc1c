"""HEKA PatchMaster bundles, through Myokit. A file holds groups of series of sweeps."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.formats.assembly import Signal, assemble
from aisid.formats.series import Series, choose_series, described


def read_heka(path: Path, series: int | str | None = None) -> Recording:
    from myokit.formats.heka import PatchMasterFile

    # Myokit warns, of every file, that its reader is new.
    with warnings.catch_warnings(action="ignore"), PatchMasterFile(str(path)) as file:
        every = {
            f"{g}.{s}": own for g, group in enumerate(file, 1) for s, own in enumerate(group, 1)
        }
        if not every:
            raise InputError(f"{path.name} holds no series. Store some sweeps in it.")
        offered = [Series((place, own.label()), len(own)) for place, own in every.items()]
        index = choose_series(path, offered, series)
        chosen = list(every.values())[index]
        sweeps = [
            list(_signals(sweep, (sweep.time() - chosen[0].time()).total_seconds()))
            for sweep in chosen
        ]
        format = f"PatchMaster {file.version().partition(',')[0]}"
    source = Source.of(path, f"series {index + 1}" if len(every) > 1 else "")
    return replace(assemble(sweeps, source, format), series=described(offered))


def _signals(sweep: Any, start_s: float) -> Iterator[Signal]:
    from myokit import units

    names: list[str] = []
    for trace in (trace for trace in sweep if len(trace) > 1):
        names.append(trace.label() if trace.label() not in ("", *names) else f"ch{len(names)}")
        unit = {units.V: "V", units.A: "A"}.get(trace.value_unit(), "")
        clock = len(trace) / trace.duration(), start_s + trace.times()[0]
        yield Signal(names[-1], unit, np.array(trace.values()), *clock)
