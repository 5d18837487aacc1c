"""Play a simulated day into a folder, the way Clampex writes them."""

from __future__ import annotations

import struct
import time
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aisid.files.safe_writing import write_bytes
from aisid.setup.sheet import SHEET_NAME

_PIECES = 10  # each file is written in this many, so that it is seen to grow

# Where the bundled recordings, which are ABF 1.83, keep these things. They count in bytes.
_N_SAMPLES_AT = 10
_N_SWEEPS_AT = 16
_START_AT = 20  # the date as YYYYMMDD, then the seconds since midnight
_SAMPLES_AT = 12 * 512
_STEPS_IN_A_MV = 32768 / 200  # of their Vm

_FIRST_START_S = 10 * 3600  # the day begins at ten
_APART_S = 25  # from the start of one file to the next, a little more than its length
_EXCHANGE_SWEEPS = 25  # the time constant with which the drug comes and goes
_SINK_LOST = 0.5  # the share of the AIS's field that the drug takes away
_RISE_MV = 3.0  # by which it raises Vm, and with it the threshold


class _Take(NamedTuple):
    """A file of the day: the bundled recording that it is made from, and its row of the sheet."""

    source: str
    row: str  # its cell, neurite, distance, condition and reference
    drug: tuple[float, float] | None = None  # the share of its full effect, before and in the end


_DAY = (
    _Take("simulated_1", "simulated 1,basal,100,,"),
    _Take("simulated_4", "simulated 1,axon,35,,simulated_0003.abf"),
    _Take("simulated_4_lifted", "simulated 1,,,,"),
    _Take("simulated_4", "simulated 1,,,drug,", drug=(0, 1)),
    _Take("simulated_4", "simulated 1,,,wash,", drug=(1, 0)),
    _Take("simulated_2", "simulated 2,apical,100,,"),
    _Take("simulated_3", "simulated 2,axon,20,,"),
)


def replay(source: Path, folder: Path, seconds_each: float) -> None:
    """Write the sheet, then each recording. Half of a file's time is spent writing it."""
    takes = {f"simulated_{number:04}.abf": take for number, take in enumerate(_DAY, 1)}
    rows = ["file,cell,neurite,distance_um,condition,reference"]
    rows += [f"{name},{take.row}" for name, take in takes.items()]
    write_bytes(folder / SHEET_NAME, "\n".join([*rows, ""]).encode())
    today = int(f"{date.today():%Y%m%d}")
    for index, (name, take) in enumerate(takes.items()):
        content = bytearray((source / f"{take.source}.abf").read_bytes())
        struct.pack_into("<ii", content, _START_AT, today, _FIRST_START_S + index * _APART_S)
        if take.drug:
            _apply_drug(content, *take.drug, seed=index)
        _write_slowly(bytes(content), folder / name, seconds_each / 2)
        time.sleep(seconds_each / 2)


def _apply_drug(content: bytearray, before: float, after: float, seed: int) -> None:
    """Shrink the LFP and raise Vm from sweep to sweep. New noise makes up for what shrinks too."""
    (n_samples,) = struct.unpack_from("<i", content, _N_SAMPLES_AT)
    (n_sweeps,) = struct.unpack_from("<i", content, _N_SWEEPS_AT)
    samples = np.frombuffer(content, "<i2", n_samples, _SAMPLES_AT).reshape(n_sweeps, -1, 2)
    vm, lfp = samples[..., 0], samples[..., 1]
    sweep = np.arange(n_sweeps)[:, np.newaxis]
    effect = after + (before - after) * np.exp(-sweep / _EXCHANGE_SWEEPS)
    kept = 1 - _SINK_LOST * effect
    noise = np.random.default_rng(seed).normal(0, np.diff(lfp).std() / np.sqrt(2), lfp.shape)
    lfp[:] = np.rint(kept * lfp + np.sqrt(1 - kept**2) * noise)
    vm[:] = np.rint(vm + _RISE_MV * _STEPS_IN_A_MV * effect)


def _write_slowly(content: bytes, target: Path, seconds: float) -> None:
    marker = target.with_suffix(".rsv")  # Clampex keeps this beside a file that it is recording.
    marker.touch()
    edges = [len(content) * piece // _PIECES for piece in range(_PIECES + 1)]
    with target.open("wb", buffering=0) as file:
        for start, stop in pairwise(edges):
            file.write(content[start:stop])
            time.sleep(seconds / _PIECES)
    marker.unlink()
