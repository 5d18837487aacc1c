"""WaveSurfer's HDF5 files, through h5py. PyWaveSurfer cannot be installed beside NumPy 2."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from aisid.data.recording import Recording
from aisid.data.result import Array, Source
from aisid.errors import InputError
from aisid.files.decoding import letters
from aisid.formats.assembly import Signal, assemble

_TIMEBASE_HZ = 100e6  # the boards count whole ticks of it; versions before 0.913 overlooked that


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

        def field(*names: str) -> Array:
            """Fetch a field by the name that it has in new files, or by its older names."""
            for name in (names[0], *(f"Acquisition/{old}" for old in names[1:])):
                if name in header:
                    return np.atleast_1d(header[name][()])
            raise NotImplementedError(f"it has no {names[0]}, as before WaveSurfer 0.92")

        active = field("IsAIChannelActive", "IsAnalogChannelActive").ravel().astype(bool)
        names, units, scales = (
            field(f"AIChannel{what}", f"AnalogChannel{what}").ravel()[active]
            for what in ("Names", "Units", "Scales")
        )
        to_volts = field("AIScalingCoefficients", "AnalogScalingCoefficients")
        to_volts = to_volts[active] if len(to_volts) > active.sum() else to_volts
        version = letters(field("VersionString")[0])
        rate_hz = float(field("AcquisitionSampleRate", "SampleRate").ravel()[0])
        if version < "0.913":  # before 1.0, versions were numbered as decimal fractions
            rate_hz = _TIMEBASE_HZ / math.floor(_TIMEBASE_HZ / rate_hz)

        def signals(sweep: Any) -> list[Signal]:
            start_s = float(np.ravel(sweep.get("timestamp", 0))[0])
            each = zip(names, units, sweep.get("analogScans", ()), to_volts, scales, strict=False)
            return [
                Signal(letters(name), letters(unit), volts, rate_hz, start_s, 1 / scale)
                for name, unit, counts, terms, scale in each
                for volts in [np.polyval(terms[::-1], counts.astype(float))]
            ]

        found = [name for name in file if re.fullmatch(r"(sweep|trial)_\d+", name)]
        sweeps = [signals(file[name]) for name in sorted(found, key=lambda name: int(name[6:]))]
    return assemble(sweeps, Source.of(path), f"WaveSurfer {version}")
