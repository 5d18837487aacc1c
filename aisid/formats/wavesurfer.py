"""WaveSurfer's HDF5 files, through h5py. PyWaveSurfer cannot be installed beside NumPy 2."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Array, Source
from aisid.errors import InputError
from aisid.files.decoding import letters
from aisid.formats.assembly import assemble
from aisid.formats.signals import Signal

_TIMEBASE_HZ = 100e6  # the boards count whole ticks of it; versions before 0.913 overlooked that


class _Input(NamedTuple):
    """What the header says of one active analogue input."""

    name: bytes
    unit: bytes
    to_volts: Array  # the coefficients of a polynomial in the stored counts, lowest power first
    volts_per_unit: float


def is_wavesurfer(path: Path) -> bool:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        return any(f"header/{name}" in file for name in ("Acquisition", "AIChannelScales"))


def read_wavesurfer(path: Path) -> Recording:
    import h5py

    if not is_wavesurfer(path):
        raise InputError(
            f"{path.name} is an HDF5 file, but not WaveSurfer's. If it is an archive of results, "
            "use aisid show; if it is NWB, name it .nwb."
        )
    with h5py.File(path, "r", locking=False) as file:
        header = file["header"]
        inputs = _inputs(header)
        version = letters(_field(header, "VersionString")[0])
        rate_hz = float(_field(header, "AcquisitionSampleRate", "SampleRate").ravel()[0])
        if version < "0.913":  # before 1.0, versions were numbered as decimal fractions
            rate_hz = _TIMEBASE_HZ / math.floor(_TIMEBASE_HZ / rate_hz)
        names = [name for name in file if re.fullmatch(r"(sweep|trial)_\d+", name)]
        names.sort(key=lambda name: int(name.partition("_")[2]))
        sweeps = [_signals(file[name], inputs, rate_hz) for name in names]
    return assemble(sweeps, Source.of(path), f"WaveSurfer {version}")


def _field(header: Any, name: str, old_name: str | None = None) -> Array:
    """Fetch a field by the name that it has in new files, or else by its older name."""
    if name in header:
        return np.atleast_1d(header[name][()])
    if old_name and f"Acquisition/{old_name}" in header:
        return np.atleast_1d(header[f"Acquisition/{old_name}"][()])
    raise NotImplementedError(f"it has no {name}, like files from before WaveSurfer 0.92")


def _inputs(header: Any) -> list[_Input]:
    active = _field(header, "IsAIChannelActive", "IsAnalogChannelActive").ravel().astype(bool)
    names = _field(header, "AIChannelNames", "AnalogChannelNames").ravel()[active]
    units = _field(header, "AIChannelUnits", "AnalogChannelUnits").ravel()[active]
    scales = _field(header, "AIChannelScales", "AnalogChannelScales").ravel()[active]
    to_volts = _field(header, "AIScalingCoefficients", "AnalogScalingCoefficients")
    if len(to_volts) > active.sum():  # this file lists them for the inactive inputs too
        to_volts = to_volts[active]
    return [
        _Input(name, unit, to_volts=coefficients, volts_per_unit=scale)
        for name, unit, coefficients, scale in zip(names, units, to_volts, scales, strict=False)
    ]


def _signals(sweep: Any, inputs: list[_Input], rate_hz: float) -> list[Signal]:
    start_s = float(np.ravel(sweep.get("timestamp", 0))[0])
    return [
        Signal(
            name=letters(adc.name),
            unit=letters(adc.unit),
            samples=np.polyval(adc.to_volts[::-1], counts.astype(float)),
            rate_hz=rate_hz,
            start_s=start_s,
            gain=1 / adc.volts_per_unit,
        )
        for adc, counts in zip(inputs, sweep.get("analogScans", ()), strict=False)
    ]
