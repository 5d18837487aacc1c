"""The mean of Vm and the LFP around the somatic spike, as the public API shows it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from aisid.analysis.average.blocks import Blocks
from aisid.data.checks.check import Check
from aisid.data.recording import label_of
from aisid.data.result import Array, Source


@dataclass(frozen=True, eq=False)
class Average:
    """The mean Vm and LFP around the trigger, every 10 µs. The LFP's baseline is zero.

    Attributes
    ----------
    time_ms
        The time of each sample from the trigger, in ms.
    vm_mv
        The mean Vm, in mV.
    lfp_uv
        The mean LFP, in µV.
    n_spikes
        The number of spikes that were averaged.
    dropped
        A table with the `file`, `sweep`, `time_s` and `reason` of each spike that was left out.
    settings
        The settings with which the spikes were found and averaged.
    warnings
        What the user should know about the recording, in words.
    inputs
        The files that were averaged, each with its hash.
    checks
        The checks of the recording that have been made so far.
    """

    time_ms: Array = field(repr=False)
    dropped: dict[str, Array] = field(repr=False)
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    inputs: tuple[Source, ...]
    _blocks: Blocks = field(repr=False)
    checks: tuple[Check, ...] = ()

    @property
    def n_spikes(self) -> int:
        return self._blocks.n_spikes

    @property
    def vm_mv(self) -> Array:
        return self._blocks.mean_vm.copy()

    @property
    def lfp_uv(self) -> Array:
        return self._blocks.mean_lfp.copy()


def blocks_of(averaged: Average) -> Blocks:
    """Return the private `Blocks` behind an average. This is for the core, not for plugins."""
    return averaged._blocks  # noqa: SLF001


def with_blocks(averaged: Average, blocks: Blocks) -> Average:
    return replace(averaged, time_ms=blocks.time_ms, _blocks=blocks)


def default_label(averaged: Average) -> str:
    return label_of(averaged.inputs[0])
