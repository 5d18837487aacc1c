"""The reasons for which a spike is left out of an average."""

from __future__ import annotations

from aisid.data.result import Array
from aisid.data.word import Word


class Dropped(Word):
    """Why a spike is left out. An array of `reasons` has one of these, or "", for each spike."""

    EARLIER_SPIKE = "earlier spike in the baseline"
    NEAR_THE_START = "too near the sweep's start"
    NEAR_THE_END = "too near the sweep's end"
    NO_VM = "no Vm recorded"
    NO_LFP = "no LFP recorded"
    VM_CLIPPED = "Vm clipped"
    LFP_CLIPPED = "LFP clipped"
    RUN_DOWN = "spike run down"
    ARTEFACT = "artefact in the LFP"
    OTHER_CELL = "another cell fires too"


def is_kept(reasons: Array) -> Array:
    """Mark the spikes that have no reason to be left out."""
    return reasons == ""
