"""What current was injected: from flags, the file's protocol, or its current channel."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import aisid

Array = NDArray[Any]

_PA = {"pA": 1.0, "nA": 1e3}
_FLAGS = "Give the steps with --start-ms, --stop-ms, --first-pa and --step-pa."
_FLAT = 0.1  # of the largest step: what a step may vary by within itself, and still be one


class Steps(NamedTuple):
    """A family of current steps, one in each sweep.

    Times are in samples from the sweep's start, and currents are relative to the holding current.
    """

    start: int
    stop: int
    current_pa: Array
    origin: str
    repeated: bool = False  # later steps in the same sweep


def from_flags(
    recording: aisid.Recording, start_ms: float, stop_ms: float, first_pa: float, step_pa: float
) -> Steps:
    start, stop = (round(ms * recording.rate_hz / 1e3) for ms in (start_ms, stop_ms))
    shortest = min(b - a for a, b in recording.sweeps)
    if not 0 < start < stop <= shortest:
        raise aisid.InputError(
            f"{recording.name} has sweeps of {1e3 * shortest / recording.rate_hz:g} ms, which do "
            f"not hold a baseline and a step from {start_ms:g} to {stop_ms:g} ms."
        )
    return Steps(start, stop, first_pa + step_pa * np.arange(len(recording.sweeps)), "flags")


def find_steps(recording: aisid.Recording) -> Steps:
    shortest = min(b - a for a, b in recording.sweeps)
    currents = {
        f"channel {c.name}": np.array([c.values(a, a + shortest) for a, _ in recording.sweeps])
        for c in recording.channels
        if c.unit == "pA"
    }
    for origin, current in (_commands(recording, shortest) | currents).items():
        if steps := _first_step(recording, current, origin):
            return steps
    raise aisid.InputError(
        f"{recording.name} has no current steps in its protocol or channels. {_FLAGS}"
    )


def _commands(recording: aisid.Recording, length: int) -> dict[str, Array]:
    """Read the command current of each output from an ABF file's protocol: sweeps × samples.

    pyabf is used because neo draws a ramp as a step. It raises on protocols that it does not
    support, and those are skipped.
    """
    import pyabf.waveform

    found = {}
    if Path(recording.source.path).suffix.lower() == ".abf":
        with suppress(Exception):
            abf = pyabf.ABF(recording.source.path, loadData=False)
            for dac, unit in enumerate(abf.dacUnits):
                sweeps = pyabf.waveform.EpochTable(abf, dac).epochWaveformsBySweep
                levels = np.array([sweep.getWaveform()[:length] for sweep in sweeps])
                if (
                    unit in _PA
                    and levels.shape == (len(recording.sweeps), length)
                    and np.isfinite(levels).all()
                ):
                    found[f"protocol {dac}" if dac else "protocol"] = levels * _PA[unit]
    return found


def _first_step(recording: aisid.Recording, current: Array, origin: str) -> Steps | None:
    """The first stretch in which the sweeps differ; a test pulse is the same in all."""
    current = current - np.median(
        current[:, : max(1, current.shape[1] // 64)], axis=1, keepdims=True
    )
    spread = current.std(axis=0)
    noise = np.median(np.abs(np.diff(current, axis=1)))
    if spread.max() <= 5 * noise + 1e-6:  # one sweep, or one step repeated
        spread = np.abs(current.mean(axis=0))
    width = max(1, round(recording.rate_hz / 1e3))
    on = np.convolve(spread > np.quantile(spread, 0.995) / 2, np.ones(width) / width, "same") > 0.5
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False))
    if not edges.size or not edges[0] or spread.max() <= 5 * noise + 1e-6:
        return None
    start, stop = edges[:2]
    quarters = [
        np.median(part, axis=1) for part in np.array_split(current[:, start:stop], 4, axis=1)
    ]
    levels = np.median(current[:, start:stop], axis=1)
    if np.ptp(quarters, axis=0).max() > _FLAT * np.abs(levels).max():
        raise aisid.InputError(
            f"{recording.name} injects a ramp, not steps. Record a family of steps."
        )
    return Steps(int(start), int(stop), levels.round(1), origin, len(edges) > 2)
