"""Igor's binary waves, through igor2. The fields are those of WaveMetrics' Technical Note 003.

neo's reader fails on a unit of time that has two letters, such as ms, and ignores longer units.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Source
from aisid.data.units import standard
from aisid.errors import InputError
from aisid.files.decoding import letters
from aisid.formats.array_axes import columns_of
from aisid.formats.array_contents import guessed_vm_unit
from aisid.formats.assembly import assemble
from aisid.formats.signals import Signal
from aisid.formats.time_column import in_seconds, is_name_of_time

_LONGEST_STEP_S = 1e-3  # a step up to this, without a unit, is in seconds: 1 µs would be too fast


class _Axis(NamedTuple):
    """The scaling of a wave's time: point `p` lies at `start + p * step`."""

    start: float
    step: float
    unit: str


def read_igor(path: Path, rate_hz: float | None = None) -> Recording:
    from igor2 import binarywave  # type: ignore[import-untyped]

    wave = binarywave.load(str(path))["wave"]
    header = wave["wave_header"]
    samples = np.asarray(wave["wData"])
    if samples.dtype.kind not in "iuf" or samples.size < 2:
        raise InputError(
            f"{path.name} is an Igor wave, but it holds no samples of a recording. In Igor, save "
            "the wave that holds Vm."
        )
    samples = samples.astype(samples.dtype.newbyteorder("="))

    notes: list[str] = []
    axis = _axis(wave, int(np.argmax(samples.shape)))
    rate_hz = _stated_rate_hz(path, axis, notes) or rate_hz
    if rate_hz is None:
        raise InputError(
            f"{path.name} is an Igor wave with no time scale. Give its sampling rate with "
            "--rate-hz."
        )
    start_s = axis.start / axis.step / rate_hz
    stated_unit = _text(wave.get("data_units", b"")) or _text(header["dataUnits"])

    sweeps: dict[int, list[Signal]] = {}
    for column in columns_of(_text(header["bname"]), stated_unit, np.squeeze(samples), notes):
        if is_name_of_time(column.name):
            continue
        unit = column.unit or guessed_vm_unit(column.name, column.sweeps, notes)
        for i, row in enumerate(column.sweeps):
            signal = Signal(column.name, unit, row, rate_hz=rate_hz, start_s=start_s)
            sweeps.setdefault(i, []).append(signal)
    return assemble(list(sweeps.values()), Source.of(path), "Igor", notes, timed=len(sweeps) == 1)


def _axis(wave: Any, dimension: int) -> _Axis:
    header = wave["wave_header"]
    if "hsA" in header:  # before version 5, a wave has one dimension
        return _Axis(start=header["hsB"], step=header["hsA"], unit=_text(header["xUnits"]))
    # Units of over three letters follow the samples, those of all dimensions in one string.
    sizes = wave["bin_header"]["dimEUnitsSize"]
    long_unit = wave["dimension_units"][sizes[:dimension].sum() :][: sizes[dimension]]
    return _Axis(
        start=float(header["sfB"][dimension]),
        step=float(header["sfA"][dimension]),
        unit=_text(long_unit) or _text(header["dimUnits"][dimension]),
    )


def _stated_rate_hz(path: Path, axis: _Axis, notes: list[str]) -> float | None:
    """The rate, or None for a wave that has Igor's first scaling, which only counts the points."""
    if not axis.unit and axis.step == 1:
        return None
    if axis.unit and standard(axis.unit)[0] != "s":
        raise InputError(
            f"{path.name} is a wave whose x axis is in {axis.unit}, which is no unit of time. In "
            "Igor, scale it in s or ms with SetScale."
        )
    if not axis.unit and axis.step <= _LONGEST_STEP_S:
        return 1 / axis.step
    try:
        step_s, guesses = in_seconds(path, axis.step, axis.unit)
    except InputError:
        return None
    notes += guesses
    return 1 / step_s


def _text(field: Any) -> str:
    """A string of C, which igor2 gives as bytes or as an array of letters."""
    return letters(np.asarray(field).tobytes().partition(b"\0")[0]).strip()
