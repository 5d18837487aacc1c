"""The neuron of Chen et al. (2021, 2022): a soma, dendrites, an AIS and an axon."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

import aisid
from aisid_imaging import fit_arrivals
from aisid_models import measuring
from aisid_models.cables import Cable, Density, Spike, Stimulus, StimulusKind, simulate, straight
from aisid_models.evoking import Evoked, evoke
from aisid_models.kinds import ModelKind
from aisid_models.rig import Rig
from aisid_models.timings import with_timings

TIMED_UM = 100.0  # of axon beyond the AIS: about what a movie shows
_LONG_UM = 1000  # the length of the axon and of the main dendrite
_SIDE_UM = 300  # the length of each side dendrite
# A neurite that is longer than _FIRST_UM lies away from the AIS, and has longer segments.
_FIRST_UM = 200.0
_COARSER_AT_FIRST = 4  # times as long, in that first stretch
_COARSER_BEYOND = 30  # and in the rest
_ALONG_THE_AXON = (1, 0, 0)
# The slopes, midpoints and shift of the gates of the AIS's sodium channels, in mV.
AIS_GATING: dict[str, Density] = {
    "slope1_nav": 7,
    "slope2_nav": 6,
    "m_half_nav": -43,
    "h_half_nav": -72,
    "shift_nav": -5,
}
# The name that each of imaging's speeds has in a model's result.
_SPEEDS = {
    "ais_back_um_per_ms": "back_um_per_ms",
    "ais_forward_um_per_ms": "forward_um_per_ms",
    "axon_um_per_ms": "axon_um_per_ms",
    "dendrite_um_per_ms": "stem_um_per_ms",
}

# The share of its peak density that Nav1.2 has at x, from 0 to 1 along the AIS; Nav1.6 mirrors it.
_SHARES: dict[str, Callable[[float, float], float]] = {
    "uniform": lambda x, length_um: 1.0,
    "graded": lambda x, length_um: 1 - 0.8 * x,
    "clustered": lambda x, length_um: 1.0 if 2 <= x * length_um < 5 else 0.2,
}


@dataclass(frozen=True, kw_only=True)
class Axon:
    """The parameters of the axon model, with densities in pS/µm² and the authors' defaults."""

    origin: Literal["soma", "dendrite"] = "soma"
    channels: Literal["clustered", "graded", "uniform"] = "clustered"
    ais_start_um: float = 10.0
    ais_length_um: float = 40.0
    ais_diameter_um: float = 1.2
    axon_diameter_um: float = 1.2
    stem_diameter_um: float = 2.0  # of the hillock, or of the dendrite that bears the axon
    dendrite_diameter_um: float = 2.0
    soma_length_um: float = 40.0
    soma_diameter_um: float = 20.0
    side_diameter_um: float = 0.0  # of two more dendrites, an active and a passive; 0 for none
    nav12: float = 6000.0  # where it is densest in the AIS
    nav16: float = 6000.0
    ais_potassium: float = 1000.0
    axon_sodium: float = 300.0
    axon_potassium: float = 150.0
    soma_sodium: float = 100.0
    soma_potassium: float = 20.0
    dendrite_sodium: float = 100.0
    dendrite_potassium: float = 20.0
    capacitance_uf_per_cm2: float = 0.5
    resistivity_ohm_cm: float = 300.0
    resistance_ohm_cm2: float = 10_000.0
    celsius: float = 20.0
    stimulus: Literal["pulse", "ramp"] = "pulse"  # the demo's cell is fired by a ramp
    frame_ms: float = 0.0  # time the spike as a camera with such frames would; 0 times it exactly
    arrival: measuring.Arrival = "half-rise"  # the moment that is timed exactly
    segment_um: float = 0.5
    step_ms: float = 0.005

    @property
    def ais_um(self) -> tuple[float, float]:
        return self.ais_start_um, self.ais_start_um + self.ais_length_um

    def fire(self, stimulus: str = "") -> Spike:
        kind = StimulusKind(stimulus or self.stimulus)
        return simulate(_cables(self), Stimulus(kind), celsius=self.celsius, step_ms=self.step_ms)

    def evoked(self, rig: Rig) -> Evoked:
        return evoke(_cables(self), rig, self.celsius)

    def result(self, spike: Spike) -> aisid.Result:
        result = axon_result(spike, self.ais_um, frame_ms=self.frame_ms, arrival=self.arrival)
        return with_timings(result, spike, self.ais_um, reach_um=self.ais_um[1] + TIMED_UM)


PRESETS = {
    "wild-type": Axon(),
    # The paper's table of values is lost. Its AIS is shorter, here by a quarter, and its channels
    # are dispersed, at the density that the authors' script has. The axon has 5% more sodium; 15%
    # more would undo the fall in forward speed.
    "app-ps1": Axon(ais_length_um=30, channels="uniform", nav12=1800, nav16=1800, axon_sodium=315),
    # A cell in a warm slice, with dendrites to tell apart, for the electrode's virtual rig.
    "cortical": Axon(
        ais_start_um=15,
        ais_length_um=35,
        ais_diameter_um=1.3,
        axon_diameter_um=1,
        dendrite_diameter_um=3.5,
        soma_length_um=18,
        soma_diameter_um=18,
        side_diameter_um=2,
        channels="graded",
        nav12=3500,
        nav16=3500,
        axon_potassium=100,
        soma_sodium=300,
        soma_potassium=100,
        dendrite_sodium=150,
        dendrite_potassium=30,
        capacitance_uf_per_cm2=1,
        resistivity_ohm_cm=150,
        resistance_ohm_cm2=30_000,
        celsius=30,
    ),
}


def membrane(
    sodium: float,
    potassium: float,
    capacitance: float = 0.5,
    resistivity: float = 300,
    leak: float = 5e-5,
) -> dict[str, Density]:
    """Give NEURON's range variables, from densities in pS/µm² and µF/cm², Ω·cm and S/cm²."""
    passive = {"cm": capacitance, "Ra": resistivity, "g_pas": leak, "e_pas": -65}
    return {**passive, "g1_nav": sodium, "g_kdr": potassium, "ena": 60, "ek": -90}


def _membrane(model: Axon, sodium: float, potassium: float) -> dict[str, Density]:
    return membrane(
        sodium,
        potassium,
        capacitance=model.capacitance_uf_per_cm2,
        resistivity=model.resistivity_ohm_cm,
        leak=1 / model.resistance_ohm_cm2,
    )


def _ais_membrane(model: Axon) -> dict[str, Density]:
    """The AIS has two kinds of sodium channel, Nav1.2 and Nav1.6, with gates of their own."""
    share = _SHARES[model.channels]
    return _membrane(model, model.nav12, model.ais_potassium) | {
        "g1_nav": lambda x: model.nav12 * share(x, model.ais_length_um),
        "g2_nav": lambda x: model.nav16 * share(1 - x, model.ais_length_um),
        **AIS_GATING,
    }


class _Cell:
    """The cables of a model, to which straight neurites are added one by one."""

    def __init__(self, model: Axon) -> None:
        self._model = model
        points = straight(
            start=(-model.soma_length_um / 2, 0, 0),
            heading=_ALONG_THE_AXON,
            length_um=model.soma_length_um,
            diameter_um=model.soma_diameter_um,
        )
        self.soma = Cable(points, _membrane(model, model.soma_sodium, model.soma_potassium))
        self.cables = [self.soma]

    def add(
        self,
        name: str,
        *,
        parent: Cable,
        heading: tuple[float, ...] = _ALONG_THE_AXON,
        length_um: float,
        diameter_um: float,
        values: dict[str, Density],
    ) -> Cable:
        """Add a stretch of neurite, and return its last cable; or `parent`, if it has no length."""
        model = self._model
        soma_radii_um = (model.soma_length_um / 2, model.soma_diameter_um / 2, 0)
        for piece_um, segment_um in self._pieces(length_um):
            start = parent.points[-1]
            if parent is self.soma:
                start = np.multiply(heading, soma_radii_um)
            points = straight(start, heading, piece_um, diameter_um)
            parent = Cable(points, values, parent=parent, neurites=(name,), segment_um=segment_um)
            self.cables.append(parent)
        return parent

    def _pieces(self, length_um: float) -> Iterator[tuple[float, float]]:
        """Yield the length of each cable of a neurite, and that of its segments."""
        segment_um = self._model.segment_um
        if length_um > _FIRST_UM:
            yield _FIRST_UM, segment_um * _COARSER_AT_FIRST
            yield length_um - _FIRST_UM, segment_um * _COARSER_BEYOND
        elif length_um > 0:
            yield length_um, segment_um


def _cables(model: Axon) -> list[Cable]:
    cell = _Cell(model)
    dendritic = _membrane(model, model.dendrite_sodium, model.dendrite_potassium)
    axonal = _membrane(model, model.axon_sodium, model.axon_potassium)
    cell.add(
        "dendrite",
        parent=cell.soma,
        heading=(-1, 0, 0),
        length_um=_LONG_UM,
        diameter_um=model.dendrite_diameter_um,
        values=dendritic,
    )
    stem_values = axonal if model.origin == "soma" else dendritic
    stem = cell.add(
        "axon",
        parent=cell.soma,
        length_um=model.ais_start_um,
        diameter_um=model.stem_diameter_um,
        values=stem_values,
    )
    if model.origin == "dendrite":
        cell.add(
            "beyond",
            parent=stem,
            heading=(0.5, 0.87, 0),
            length_um=_LONG_UM - model.ais_start_um,
            diameter_um=model.stem_diameter_um,
            values=dendritic,
        )
    ais = cell.add(
        "axon",
        parent=stem,
        length_um=model.ais_length_um,
        diameter_um=model.ais_diameter_um,
        values=_ais_membrane(model),
    )
    cell.add(
        "axon", parent=ais, length_um=_LONG_UM, diameter_um=model.axon_diameter_um, values=axonal
    )
    if model.side_diameter_um:
        add_side = partial(
            cell.add, parent=cell.soma, length_um=_SIDE_UM, diameter_um=model.side_diameter_um
        )
        add_side("active", heading=(-0.5, 0.87, 0), values=dendritic)
        add_side("passive", heading=(-0.5, -0.87, 0), values=_membrane(model, 0, 0))
    return cell.cables


def axon_result(
    spike: Spike, ais_um: tuple[float, float], *, frame_ms: float, arrival: measuring.Arrival
) -> aisid.Result:
    """Time the spike along the axon, and fit where it starts and how fast it runs."""
    ais_start_um, ais_end_um = ais_um
    course = measuring.course(
        spike, "axon", frame_ms=frame_ms, arrival=arrival, reach_um=ais_end_um + TIMED_UM
    )
    fit = fit_arrivals(course.distance_um, course.arrival_ms, ais_um, earliest=arrival == "peak")
    initiation_um = fit.initiation_um.value
    share = None
    if initiation_um is not None:
        share = (initiation_um - ais_start_um) / (ais_end_um - ais_start_um)
    measures = {
        "initiation_um": aisid.Measure(initiation_um, "µm"),
        "initiation_share_of_ais": aisid.Measure(share),
    }
    for name_in_fit, name in _SPEEDS.items():
        if name_in_fit in fit.measures:
            measures[name] = fit.measures[name_in_fit]
    since_first_ms = course.arrival_ms - course.arrival_ms.min()
    return aisid.Result(
        kind=ModelKind.AXON.value,
        label="",
        place=aisid.Place("axon", initiation_um),
        measures=measures,
        tables={"_along": {"distance_um": course.distance_um, "arrival_ms": since_first_ms}},
        traces={"vm": measuring.somatic_trace(spike)},
    )
