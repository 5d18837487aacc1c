"""Every limit of the default rule. The manual's table of limits is made from this class."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


def _limit(value: float, unit: str, reason: str) -> Any:
    return field(default=value, metadata={"unit": unit, "reason": reason})


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Slopes and sinks are counted as positive where current flows in."""

    clear: float = _limit(
        3.5,
        "standard errors",
        "A slope or a sink counts only from here. Noise passes this at one site in some thousands.",
    )
    least_sink_uv: float = _limit(
        10.0,
        "µV",
        "A pipette is on average 8 µm from the current of the AIS. At 0.3 S/m, a third of a nA "
        "gives this much there, and less current does not start a spike.",
    )
    lone_sink_uv: float = _limit(
        18.0,
        "µV",
        "A dendrite 50 µm from a large AIS of 3 nA gives almost this, so a weaker sink needs other "
        "sites to compare.",
    )
    leading_late_share: float = _limit(
        1 / 4,
        "of the early sink",
        "A sink leads if no more than this is left around the somatic peak. The AIS has fired by "
        "then, while the sink of the soma and the dendrites is at its largest.",
    )
    faint_late_share: float = _limit(
        1 / 3,
        "of the early sink",
        "In a small cell the soma lies so near to the AIS that a little more is left.",
    )
    trailing_late_share: float = _limit(
        0.45,
        "of the early sink",
        "The near end of an AIS shares the soma's sink. Only a sink of which more than this is "
        "left is surely the soma's or a dendrite's.",
    )
    least_slope: float = _limit(
        0.35,
        "µV per V/s",
        "The AIS charges the soma and the dendrites. The 10 pF of a small cell give this slope at "
        "8 µm.",
    )
    sure_slope: float = _limit(
        1.6,
        "µV per V/s",
        "A dendrite 25 µm from the AIS would need a cell that charges 150 pF at once to show this.",
    )
    sure_sink_uv: float = _limit(
        300.0,
        "µV",
        "At 8 µm this takes 9 nA. So early in the spike, only the AIS carries such a current.",
    )
    least_share: float = _limit(
        0.2,
        "of the cell's largest",
        "Dendrites that lie tens of µm from the AIS show a tenth of its field, or a little more.",
    )
    sure_share: float = _limit(
        1 / 3,
        "of the cell's largest",
        "From 1 to 5 µm off a neurite, its field falls to about this. A lift takes off more.",
    )
    survey_sites: int = _limit(
        4,
        "sites",
        "About as many neurites leave a soma, so one of this many sites is likely on the axon.",
    )
    shape_ratio: float = _limit(
        1.4,
        "times the misfit",
        "The rest of the cell adds to a dendrite's field, and can favour either shape by less.",
    )
    unlifted_active_ratio: float = _limit(
        2.0,
        "times the misfit",
        "The soma's sink follows any dendrite's source, and so makes a passive one look active.",
    )
    source_share: float = _limit(
        1 / 3,
        "of the sink",
        "A dendrite's own source is half as large as its own sink, or more. With much less, and "
        "no lift, the shape is mostly the soma's.",
    )

    @property
    def own_slope(self) -> float:
        """What a lift must take off the slope: the sure share of the least that an AIS gives."""
        return self.sure_share * self.least_slope


LIMITS = Limits()
