"""What an extracellular pipette hears: the cell itself, a stimulus, and the cells around it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

import aisid
from aisid_models import engine
from aisid_models.cables import TIME_MS, Spike
from aisid_models.evoking import Evoked
from aisid_models.rig import SHOCK_MS, Array, Drive, Rig, lagged

_CONDUCTIVITY_S_PER_M = 0.3  # of cortex
_GROUND_KOHM = 1.0  # of the bath and its Ag/AgCl pellet, through which a pulse returns
_OFF_THE_CELL_UM = (0.0, 0.0, 80.0)  # above the soma, and still among the other cells
_SHOCK_AT_UM = (500.0, 0.0, 0.0)  # a bipolar electrode, out along the axon
_SHOCK_TAIL_US = 100.0  # in which that electrode's own capacitance discharges
_POPULATION_UM = 200.0  # the radius within which a shock recruits cells
_POPULATION_SD_MS = 0.3  # the scatter of their spikes, for a population spike about 1 ms wide
_STEP_MS = TIME_MS[1] - TIME_MS[0]


class Electrode(NamedTuple):
    """The place of a pipette's tip: over a neurite, at a distance from the soma along it."""

    neurite: str
    distance_um: float
    gap_um: float = 2.0  # from the membrane

    def lifted(self, lift_um: float) -> Electrode:
        return self._replace(gap_um=self.gap_um + lift_um)


class Waveforms(NamedTuple):
    """What a rig without noise would record over `TIME_MS`, at one place of the second pipette."""

    vm_mv: Array
    lfp_uv: Array
    drive: Drive | None = None


def waveforms(
    response: Spike | Evoked, electrodes: Sequence[Electrode], rig: Rig
) -> list[Waveforms]:
    """Give the waveforms at each electrode, and last those off the cell, without its field."""
    if isinstance(response, Spike):
        fields_uv = _on_and_off_the_cell_uv(response, electrodes)
        return [Waveforms(response.vm_mv[0], lfp_uv) for lfp_uv in fields_uv]
    return _evoked_waveforms(response, electrodes, rig)


def _on_and_off_the_cell_uv(spike: Spike, electrodes: Sequence[Electrode]) -> Array:
    return np.vstack([field_uv(spike, electrodes), np.zeros(len(TIME_MS))])


def _evoked_waveforms(
    response: Evoked, electrodes: Sequence[Electrode], rig: Rig
) -> list[Waveforms]:
    spike = response.spike
    passive = response.passive
    whole_uv = _on_and_off_the_cell_uv(spike, electrodes)
    passive_uv = _on_and_off_the_cell_uv(passive, electrodes)
    current_na = response.pipette_na * _square(response.onset_ms, rig.pulse_ms)
    soma = spike.ends[0].mean(axis=0)
    places = np.vstack([soma, _tips(spike, electrodes), soma + _OFF_THE_CELL_UM])
    if rig.stimulus == "pulse":
        far_uv = np.tile(_GROUND_KOHM * current_na, (len(places), 1))
    else:
        far_uv = _artefact_uv(response, places - soma, rig) + _population_uv(response, places, rig)
    # Vm is measured against the bath's ground, so it carries the field around the soma.
    around_soma_mv = far_uv[0] / 1e3
    return [
        Waveforms(
            vm_mv=spike.vm_mv[0] + around_soma_mv,
            lfp_uv=whole + far,
            drive=Drive(
                onset_ms=response.onset_ms,
                vm_mv=passive.vm_mv[0] + around_soma_mv,
                lfp_uv=driven + far,
                current_na=current_na,
            ),
        )
        for whole, driven, far in zip(whole_uv, passive_uv, far_uv[1:], strict=True)
    ]


def field_uv(spike: Spike, electrodes: Sequence[Electrode]) -> Array:
    """The extracellular potential of line sources, by LFPykit: electrodes × time."""
    lfpykit = engine.require("lfpykit")
    geometry = lfpykit.CellGeometry(*spike.ends.transpose(2, 0, 1), spike.diameter_um)
    tips = _tips(spike, electrodes)
    field = lfpykit.LineSourcePotential(geometry, *tips.T, sigma=_CONDUCTIVITY_S_PER_M)
    return 1e3 * field.get_transformation_matrix() @ spike.current_na


def _tips(spike: Spike, electrodes: Sequence[Electrode]) -> Array:
    """The x, y and z of each electrode, which lies above its neurite."""
    return np.array([_tip(spike, electrode) for electrode in electrodes])


def _tip(spike: Spike, electrode: Electrode) -> Array:
    nearest = _nearest_segment(spike, electrode)
    start, end = spike.ends[nearest]
    heading = (end - start) / np.linalg.norm(end - start)
    beyond_middle_um = electrode.distance_um - spike.distance_um[nearest]
    on_axis = spike.ends[nearest].mean(axis=0) + heading * beyond_middle_um
    return on_axis + _upward(heading) * (spike.diameter_um[nearest] / 2 + electrode.gap_um)


def _nearest_segment(spike: Spike, electrode: Electrode) -> int:
    neurite, distance_um, _ = electrode
    reach_um = {name: spike.distance_um[outward[-1]] for name, outward in spike.neurites.items()}
    if neurite not in reach_um or not 0 <= distance_um <= reach_um[neurite]:
        choices = ", ".join(f"{name} (to {um:.0f})" for name, um in reach_um.items())
        raise aisid.InputError(
            f"The model has no place {neurite}:{distance_um:g}. It has {choices}."
        )
    segments = spike.neurites[neurite]
    return segments[np.abs(spike.distance_um[segments] - distance_um).argmin()]


def _upward(heading: Array) -> Array:
    """Give a unit vector at right angles to a neurite: up, or sideways if the neurite is steep."""
    is_steep = abs(heading[2]) > 0.9
    level = np.array([0.0, 1.0, 0.0]) if is_steep else np.cross((0, 0, 1), heading)
    away = np.cross(heading, level)
    return away / np.linalg.norm(away)


def _square(onset_ms: float, duration_ms: float) -> Array:
    """For each moment of `TIME_MS`, the share of its step that lies within a square pulse."""
    begun = np.clip((TIME_MS - onset_ms) / _STEP_MS + 0.5, 0, 1)
    ended = np.clip((TIME_MS - onset_ms - duration_ms) / _STEP_MS + 0.5, 0, 1)
    return begun - ended


def _artefact_uv(evoked: Evoked, from_soma_um: Array, rig: Rig) -> Array:
    """The shock's own field: that of a dipole, which falls with the square of the distance."""
    distance_um = np.linalg.norm(from_soma_um - _SHOCK_AT_UM, axis=1)
    nearness = (np.linalg.norm(_SHOCK_AT_UM) / distance_um) ** 2
    wave = lagged(_square(evoked.onset_ms, SHOCK_MS), _SHOCK_TAIL_US, _STEP_MS)
    return np.outer(nearness, rig.shock_uv * wave / wave.max())


def _population_uv(evoked: Evoked, places: Array, rig: Rig) -> Array:
    """The field of the other cells that a shock reaches, which are taken to be like this one."""
    spike = evoked.spike
    passive = evoked.passive
    firing_na = gaussian_filter1d(
        spike.current_na - passive.current_na, _POPULATION_SD_MS / _STEP_MS, axis=1
    )
    field = rig.population_uv * _of_a_cloud(spike, firing_na, places)
    if rig.stimulus == "synaptic":
        field += rig.field_epsp_uv * _of_a_cloud(spike, passive.current_na, places)
    return field


def _of_a_cloud(spike: Spike, current_na: Array, places: Array) -> Array:
    """The field of copies of these currents, scattered around the cell; its peak there is 1.

    A point source that is spread over a Plummer sphere of radius a gives 1 / √(r² + a²).
    """
    sources = spike.ends.mean(axis=1)

    def at(points: Array) -> Array:
        squared_um = ((points[:, None] - sources) ** 2).sum(axis=-1)
        return (squared_um + _POPULATION_UM**2) ** -0.5 @ current_na

    near_soma = sources[spike.distance_um <= _POPULATION_UM]
    return at(places) / np.abs(at(near_soma)).max()
