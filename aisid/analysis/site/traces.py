"""The mean traces that a result keeps, rounded so that they compress well."""

from __future__ import annotations

import numpy as np

from aisid.analysis.average.blocks import Blocks
from aisid.analysis.resampling import FEWEST_SPIKES, Z_95, student
from aisid.analysis.signal import STEP_MS
from aisid.data.result import Array, Trace

_VM_BITS = 9  # binary places that are kept: steps of 2 µV, far below the noise
_LFP_BITS = 6  # steps of 16 nV
_BAND_STEP = 5  # samples of an average: a band changes more slowly than the mean does


def mean_traces(blocks: Blocks, start_ms: float) -> dict[str, Trace]:
    """The mean Vm and LFP, each with the half-width of its 95% band."""
    has_bands = len(blocks.counts) >= FEWEST_SPIKES
    traces = {"vm": Trace(_rounded(blocks.mean_vm, _VM_BITS), blocks.vm_unit, start_ms, STEP_MS)}
    if has_bands:
        traces["vm_band"] = _band(blocks.vm, blocks.vm_unit, start_ms, bits=_VM_BITS)
    traces["lfp"] = lfp_trace(blocks.mean_lfp, start_ms)
    if has_bands:
        traces["lfp_band"] = _band(blocks.lfp, "µV", start_ms, bits=_LFP_BITS)
    return traces


def lfp_trace(lfp_uv: Array, start_ms: float) -> Trace:
    return Trace(_rounded(lfp_uv, _LFP_BITS), "µV", start_ms, STEP_MS)


def _band(rows: Array, unit: str, start_ms: float, *, bits: int) -> Trace:
    scatter = rows[:, ::_BAND_STEP].std(axis=0, ddof=1)
    half_width = student(Z_95, len(rows) - 1) * scatter / np.sqrt(len(rows))
    return Trace(_rounded(half_width, bits), unit, start_ms, _BAND_STEP * STEP_MS)


def _rounded(values: Array, bits: int) -> Array:
    return (np.round(values * 2**bits) / 2**bits).astype(np.float32)
