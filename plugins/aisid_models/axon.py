"""The neuron of Chen et al. (2021, 2022): a soma, dendrites, an AIS and an axon."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

import aisid
from aisid_imaging import fit_arrivals
from aisid_models import measuring
from aisid_models.cables import Cable, Density, Spike, Stimulus, simulate, straight
from aisid_models.evoking import Evoked, evoke
from aisid_models.rig import Rig

_TIMED_UM = 100.0  # of axon beyond the AIS: about what a movie shows
# Away from the AIS segments are longer: in the first stretch of a neurite, and in the rest.
_FIRST_UM, _COARSER = 200.0, (4, 30)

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
    arrival: Literal["half-rise", "peak"] = "half-rise"  # the moment that is timed exactly
    segment_um: float = 0.5
    step_ms: float = 0.005

    @property
    def ais_um(self) -> tuple[float, float]:
        return self.ais_start_um, self.ais_start_um + self.ais_length_um

    def fire(self, stimulus: str = "") -> Spike:
        given = Stimulus(stimulus or self.stimulus)
        return simulate(_cables(self), given, self.celsius, self.step_ms)

    def evoked(self, rig: Rig) -> Evoked:
        return evoke(_cables(self), rig, self.celsius)

    def result(self, spike: Spike) -> aisid.Result:
        return axon_result(spike, self.ais_um, self.frame_ms, self.arrival)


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
    passive = {"cm": capacitance, "Ra": resistivity, "g_pas": leak, "e_pas": -65}
    return {**passive, "g1_nav": sodium, "g_kdr": potassium, "ena": 60, "ek": -90}


def _cables(p: Axon) -> list[Cable]:
    def values(sodium: float, potassium: float) -> dict[str, Density]:
        return membrane(
            sodium,
            potassium,
            p.capacitance_uf_per_cm2,
            p.resistivity_ohm_cm,
            1 / p.resistance_ohm_cm2,
        )

    half, out = p.soma_length_um / 2, (1, 0, 0)
    soma = Cable(
        straight((-half, 0, 0), out, p.soma_length_um, p.soma_diameter_um),
        values(p.soma_sodium, p.soma_potassium),
    )
    cables = [soma]

    def add(
        parent: Cable,
        heading: tuple[float, ...],
        length: float,
        diameter: float,
        own: dict[str, Density],
        name: str,
    ) -> Cable:
        edge = np.multiply(heading, (half, p.soma_diameter_um / 2, 0))
        for part, segment in zip(
            (min(length, _FIRST_UM), length - _FIRST_UM), _COARSER, strict=True
        ):
            if part > 0:
                points = straight(
                    edge if parent is soma else parent.points[-1], heading, part, diameter
                )
                parent = Cable(
                    points,
                    own,
                    parent,
                    (name,),
                    p.segment_um * (segment if length > _FIRST_UM else 1),
                )
                cables.append(parent)
        return parent

    dendritic, axonal = (
        values(p.dendrite_sodium, p.dendrite_potassium),
        values(p.axon_sodium, p.axon_potassium),
    )
    add(soma, (-1, 0, 0), 1000, p.dendrite_diameter_um, dendritic, "dendrite")
    stem = add(
        soma,
        out,
        p.ais_start_um,
        p.stem_diameter_um,
        axonal if p.origin == "soma" else dendritic,
        "axon",
    )
    if p.origin == "dendrite":
        add(stem, (0.5, 0.87, 0), 1000 - p.ais_start_um, p.stem_diameter_um, dendritic, "beyond")
    ais = values(p.nav12, p.ais_potassium) | {"g2_nav": p.nav16, "slope1_nav": 7, "slope2_nav": 6}
    ais |= {"m_half_nav": -43, "h_half_nav": -72, "shift_nav": -5}
    share = _SHARES[p.channels]
    ais["g1_nav"] = lambda x: p.nav12 * share(x, p.ais_length_um)
    ais["g2_nav"] = lambda x: p.nav16 * share(1 - x, p.ais_length_um)
    add(
        add(stem, out, p.ais_length_um, p.ais_diameter_um, ais, "axon"),
        out,
        1000,
        p.axon_diameter_um,
        axonal,
        "axon",
    )
    if p.side_diameter_um:
        add(soma, (-0.5, 0.87, 0), 300, p.side_diameter_um, dendritic, "active")
        add(soma, (-0.5, -0.87, 0), 300, p.side_diameter_um, values(0, 0), "passive")
    return cables


def axon_result(
    spike: Spike, ais_um: tuple[float, float], frame_ms: float, arrival: str
) -> aisid.Result:
    course = measuring.course(spike, "axon", frame_ms, arrival, ais_um[1] + _TIMED_UM)
    fit = fit_arrivals(course.distance_um, course.arrival_ms, ais_um, earliest=arrival == "peak")
    names = {"ais_back": "back", "ais_forward": "forward", "axon": "axon", "dendrite": "stem"}
    start = fit.initiation_um.value
    share = None if start is None else (start - ais_um[0]) / (ais_um[1] - ais_um[0])
    times = course.arrival_ms - course.arrival_ms.min()
    result = aisid.Result(
        kind="model_axon",
        label="",
        measures={
            "initiation_um": aisid.Measure(start, "µm"),
            "initiation_share_of_ais": aisid.Measure(share),
            **{
                f"{ours}_um_per_ms": speed
                for theirs, ours in names.items()
                if (speed := fit.measures.get(f"{theirs}_um_per_ms"))
            },
        },
        tables={"_along": {"distance_um": course.distance_um, "arrival_ms": times}},
        traces={"vm": measuring.somatic_trace(spike)},
    )
    return replace(result, place=aisid.Place("axon", start))
