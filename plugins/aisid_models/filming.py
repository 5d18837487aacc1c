"""What `aisid speed` finds in a movie of a model's axon that has no noise."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

import aisid
from aisid_imaging import measure_speed
from aisid_models.cables import TIME_MS, Stretch
from aisid_models.camera import Camera, Neurite, film_without_noise
from aisid_models.rig import Array

Method = Literal["matched", "published"]  # of `aisid speed`

_PHASES = 16  # spikes in the movie, each at another phase of the frame
_PERIOD_MS = 62.0  # from spike to spike, as on the virtual rig; the simulated trace fits into it
_MARGIN_PX = 8  # around the axon, so that most of the picture is background


class Film(NamedTuple):
    """A straight axon under a global shutter, with the pixels of the papers' camera."""

    frames: Array
    path_px: Array
    camera: Camera

    def measure(self, ais_um: tuple[float, float], method: Method) -> aisid.Result:
        """Give the result that `aisid speed` has for the axon's path."""
        _movie, path = measure_speed(
            self.frames,
            {"axon": self.path_px},
            ais_um=ais_um,
            pixel_um=self.camera.pixel_um,
            frame_ms=self.camera.frame_ms,
            offset=0,
            shutter="global",
            method=method,
            indicator="brightens",
        )
        return path


def film_axon(axon: Stretch, frame_ms: float = Camera.frame_ms) -> Film:
    """Film an axon from the soma onward, by default at the papers' frame rate."""
    camera = Camera(
        frame_ms=frame_ms, row_us=0, stimuli=_PHASES, frames_each=round(_PERIOD_MS / frame_ms)
    )
    along_um = np.arange(0, axon.distance_um[-1], camera.pixel_um)  # a point in each column
    x_px = _MARGIN_PX + np.arange(len(along_um))
    xy_px = np.column_stack([x_px, np.full(len(x_px), _MARGIN_PX)])
    neurite = Neurite(
        xy_um=xy_px * camera.pixel_um,
        diameter_um=np.interp(along_um, axon.distance_um, axon.diameter_um),
        vm_mv=make_interp_spline(axon.distance_um, axon.vm_mv, k=1)(along_um),
    )
    shape = (2 * _MARGIN_PX + 1, len(x_px) + 2 * _MARGIN_PX)
    frames = film_without_noise([neurite], TIME_MS, shape, camera)
    return Film(frames=frames, path_px=xy_px[[0, -1]], camera=camera)
