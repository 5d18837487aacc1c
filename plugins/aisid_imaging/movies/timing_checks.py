"""What the timing of slow frames assumes of the spikes."""

from __future__ import annotations

import aisid

SPIKE_JITTER = aisid.plugin.Assumption(
    name="spike_jitter",
    measures="How widely the spikes' times are spread within the camera's frame, as an SD.",
    limit=0.25,  # spikes that are spread evenly over exactly one frame have 0.29
    unit="frames",
    is_minimum=True,
    consequence=aisid.plugin.Consequence.WIDENED,
    seen=(
        "The spikes fall near one phase of the camera's frame, or two (SD {value:.2f} frames): "
        "they keep coming at the same moments of an exposure. Their shape between frames is then "
        "unknown, so delays and speeds may be wrong by a factor of two or more. The intervals "
        "allow for that."
    ),
    remedy=(
        "Jitter the stimulus: delay each one by a random time of up to three frames, or make its "
        "period a whole number of frames plus 0.38 of one."
    ),
)
SPIKE_HEIGHT = aisid.plugin.Assumption(
    name="spike_height",
    measures="The mean height of a single spike, in the brightness of all the paths together.",
    limit=10,  # a spike that straddles two frames has half of this, and 5 SD are needed to find it
    unit="SD",
    is_minimum=True,
    consequence=aisid.plugin.Consequence.WARNING,
    seen=(
        "A single spike is only {value:.1f} times the SD of the noise, so spikes that are "
        "split between two frames may have been missed. The speeds would then come out too high."
    ),
    remedy="Take the spikes' times from the patch recording with --patch, or use more light.",
)
ALIKE_SPIKES = aisid.plugin.Assumption(
    name="alike_spikes",
    measures="How far single spikes differ in shape from their mean, beyond the noise.",
    limit=10,  # like spikes differ by up to 5%, from their parts that are faster than the frames
    unit="%",
    consequence=aisid.plugin.Consequence.WARNING,
    seen=(
        "The events that were taken for spikes differ in shape by {value:.0f}%. They may include "
        "failed stimuli, or lie too close together in bursts. The delays may then be far too "
        "small, and the speeds far too high."
    ),
    remedy="Look at the single trials with --figure, and fire single spikes or give --patch.",
)
STEADY_WIDTH = aisid.plugin.Assumption(
    name="steady_width",
    measures="The share of a path's delay that a change of the spike's width could explain.",
    limit=50,  # beyond this, the direction of travel is no longer sure
    unit="%",
    consequence=aisid.plugin.Consequence.WIDENED,
    seen=(
        "The spike seems to change its width along this path, which could explain {share} of its "
        "delay. Frames of {frame_ms:.2g} ms time the middle of a spike and not its rise, so a "
        "difference in delay between cells may be one of width. The intervals of the speeds and of "
        "the initiation site allow for that."
    ),
    remedy="Film with frames of 0.3 ms or less, which are fast enough to show the spike's rise at "
    "each place.",
)
ASSUMPTIONS = (SPIKE_JITTER, SPIKE_HEIGHT, ALIKE_SPIKES, STEADY_WIDTH)
