"""The checks that compare the sites of a cell."""

from __future__ import annotations

from aisid.data.checks.assumption import Assumption, Consequence

ASSUMPTIONS = (
    Assumption(
        name="one_cell",
        measures=(
            "How much the sites' spikes differ, as a multiple of what one cell allows: 10 mV in "
            "threshold, 15 mV in peak, or half of the width."
        ),
        limit=1.0,
        consequence=Consequence.WARNING,
        seen=(
            "The spikes of {one} and {other} differ ({what} of {low:.3g} and {high:.3g} {unit}), "
            "so these files may be of different cells."
        ),
        remedy="If so, say which is which in sites.csv.",
    ),
    Assumption(
        name="sites_compared",
        measures=(
            "The number of sites, in a cell whose AIS is named without a lift. One site without a "
            "signal is left out, as it may be the bath."
        ),
        limit=2,
        is_minimum=True,
        consequence=Consequence.WARNING,
        seen=(
            "The AIS verdict rests on one site, with nothing to compare. A dendrite that passes "
            "near the AIS can look the same."
        ),
        remedy="Lift the pipette by 10 to 20 µm and record again, or record from another neurite.",
    ),
    Assumption(
        name="ais_strength",
        measures="The number of AIS sites that would be the AIS with nothing to compare.",
        limit=1,
        is_minimum=True,
        consequence=Consequence.WARNING,
        seen=(
            "The AIS's sink is weak for so fast a spike, and is named because no other site has "
            "anything like it. This may be one end of the AIS, or a neurite that passes near it."
        ),
        remedy="Confirm it 10 to 20 µm along that neurite, with a lifted recording, or by a stain.",
    ),
    Assumption(
        name="one_axon",
        measures="The number of named neurites that look like the AIS.",
        limit=1,
        consequence=Consequence.NOT_NAMED,
        seen=(
            "{value:.0f} neurites look like the AIS: {names}. One may pass near the other, the "
            "axon may leave one of them, or a dendritic spike could explain it."
        ),
        remedy="Record where they are far apart, or lift the pipette from each and record again.",
    ),
    Assumption(
        name="unplaced_ais_sites",
        measures="The number of AIS sites, where some have neither a neurite nor a position.",
        limit=1,
        consequence=Consequence.WARNING,
        seen="{value:.0f} sites look like the AIS: {names}.",
        remedy=(
            "If they are on different neurites, one may pass near the other or have a dendritic "
            "spike: name the neurites in sites.csv, and record where they are far apart."
        ),
    ),
)
