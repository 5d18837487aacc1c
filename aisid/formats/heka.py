"""HEKA PatchMaster bundles, through Myokit. A file holds groups of series of sweeps."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.errors import InputError
from aisid.formats.assembly import assemble
from aisid.formats.heka_fields import plan_of
from aisid.formats.heka_protocol import with_protocol
from aisid.formats.series import Series, choose_series, described
from aisid.formats.signals import Signal


def read_heka(path: Path, series: int | str | None = None) -> Recording:
    from myokit.formats.heka import PatchMasterFile

    # Myokit warns, of every file, that its reader is new.
    with warnings.catch_warnings(action="ignore"), PatchMasterFile(str(path)) as file:
        by_place = _series_by_place(file)
        if not by_place:
            raise InputError(
                f"{path.name} holds no series. Check that PatchMaster was set to store the sweeps."
            )
        offered = [Series((place, found.label()), len(found)) for place, found in by_place.items()]
        index = choose_series(path, offered, series)
        chosen = list(by_place.values())[index]
        sweeps = []
        for sweep in chosen:
            start_s = (sweep.time() - chosen[0].time()).total_seconds()
            sweeps.append(_signals(sweep, start_s))
        stimulus = chosen.stimulus()
        format = f"PatchMaster {file.version().partition(',')[0]}"
    part = f"series {index + 1}" if len(offered) > 1 else ""
    recording = assemble(sweeps, Source.of(path, part), format)
    recording = replace(recording, series=described(offered))
    return with_protocol(recording, stimulus, plan_of(path, index))


def _series_by_place(file: Any) -> dict[str, Any]:
    """Each series under its place in PatchMaster's tree: "1.2" is the first group's second."""
    by_place = {}
    for group_number, group in enumerate(file, 1):
        for series_number, series in enumerate(group, 1):
            by_place[f"{group_number}.{series_number}"] = series
    return by_place


def _signals(sweep: Any, start_s: float) -> list[Signal]:
    from myokit import units

    signals: list[Signal] = []
    for trace in sweep:
        if len(trace) <= 1:
            continue
        name = trace.label()
        if not name or any(name == earlier.name for earlier in signals):
            name = f"ch{len(signals)}"
        signal = Signal(
            name=name,
            unit={units.V: "V", units.A: "A"}.get(trace.value_unit(), ""),
            rate_hz=len(trace) / trace.duration(),
            start_s=start_s + trace.times()[0],
            samples=np.array(trace.values()),
        )
        signals.append(signal)
    return signals
