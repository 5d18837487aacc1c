"""What the limits of the AIS assume of a stain."""

from __future__ import annotations

import aisid

SATURATION = aisid.plugin.Assumption(
    name="stain_saturation",
    measures="The share of the pixels in the AIS that are at the top of the detector's range.",
    limit=1.0,  # a few hot pixels change nothing; more than this flattens the peak
    unit="%",
    consequence=aisid.plugin.Consequence.WITHHELD,
    seen=(
        "The stain is saturated in {value:.0f}% of the AIS. Its true peak is higher than the image "
        "shows, so the AIS comes out too long, and its intensity is only a lower limit."
    ),
    remedy="Image it again with less gain or less light.",
)
SECOND_STRETCH = aisid.plugin.Assumption(
    name="second_stretch",
    measures="The size of the largest other bright stretch on the path, compared with that of the "
    "AIS.",
    limit=20.0,  # a node of Ranvier or a stray punctum comes to under a tenth
    unit="%",
    consequence=aisid.plugin.Consequence.WARNING,
    seen=(
        "A second bright stretch lies from {start_um:.0f} to {end_um:.0f} µm along the path, and "
        "reaches {height:.0%} of the peak that was measured. Either may be another cell's AIS, or "
        "this AIS may have a gap."
    ),
    remedy="Look at the figure, and end the path before whatever does not belong to this cell.",
)
ASSUMPTIONS = (SATURATION, SECOND_STRETCH)
