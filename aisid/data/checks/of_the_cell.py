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
        remedy="If they are, give each file its cell in the column 'cell' of sites.csv.",
    ),
    Assumption(
        name="sites_compared",
        measures=(
            "The number of sites, in a cell whose AIS was found without a lifted recording. One "
            "site without a signal is left out, as it may be the bath."
        ),
        limit=2,
        is_minimum=True,
        consequence=Consequence.WARNING,
        seen=(
            "The AIS verdict rests on one site, with nothing to compare it with. A dendrite that "
            "passes near the AIS can look the same."
        ),
        remedy="Lift the pipette by 10 to 20 µm and record again, or record from another neurite.",
    ),
    Assumption(
        name="ais_strength",
        measures="The number of AIS sites whose evidence is strong enough without any other site.",
        limit=1,
        is_minimum=True,
        consequence=Consequence.WARNING,
        seen=(
            "The sink at the AIS site is weak for so fast a spike. The site is called the AIS only "
            "because no other site has anything like it. It may be one end of the AIS, or a "
            "neurite that passes near it."
        ),
        remedy=(
            "To confirm it, record 10 to 20 µm farther along that neurite, record with the pipette "
            "lifted, or stain the AIS."
        ),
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
        remedy=(
            "Record where those neurites are far apart, or lift the pipette from each and record "
            "again."
        ),
    ),
    Assumption(
        name="unplaced_ais_sites",
        measures="The number of AIS sites, where some have neither a neurite nor a position.",
        limit=1,
        consequence=Consequence.WARNING,
        seen=(
            "{value:.0f} sites look like the AIS: {names}. If they are on different neurites, one "
            "may pass near the other or have a dendritic spike."
        ),
        remedy=(
            "Name each site's neurite in sites.csv. If the neurites differ, record where they are "
            "far apart."
        ),
    ),
)
