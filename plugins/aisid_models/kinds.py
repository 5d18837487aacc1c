"""The kinds of result and of timing that this plugin has. A result holds them as plain strings."""

from __future__ import annotations

from enum import StrEnum

import aisid


class ModelKind(StrEnum):
    AXON = "model_axon"
    TREE = "model_tree"
    CELL = "model_cell"
    SWEEP = "model_sweep"


class Timing(StrEnum):
    """A way to time the spike along the axon. Its value begins the names of its measures."""

    HALF_RISE = "half_rise"  # of the simulated voltage
    PEAK = "peak"  # of the simulated voltage, as the papers time their model
    PUBLISHED = "published"  # the papers' camera and their method
    CAMERA = "camera"  # the papers' camera and the default method of `aisid speed`


def has_timings(result: aisid.Result) -> bool:
    """Whether a result is of the axon model and has every timing, which an archived one may not."""
    return result.kind == ModelKind.AXON and f"{Timing.PEAK}_initiation_um" in result.measures
