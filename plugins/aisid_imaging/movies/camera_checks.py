"""What the analysis assumes of a movie, as one list of named checks."""

from __future__ import annotations

import aisid

STATED_INTERVAL = aisid.plugin.Assumption(
    name="stated_interval",
    measures="How far the frame interval that the file states is from that of its time stamps.",
    limit=1.0,  # a speed is off by as much, which is less than any movie resolves
    unit="%",
    consequence=aisid.plugin.Consequence.CORRECTED,
    seen="The file states {stated:.5g} ms a frame, but its time stamps are {stamped:.5g} ms apart. "
    "The time stamps have been used.",
    remedy="If they are wrong, give --frame-ms.",
)
GIVEN_INTERVAL = aisid.plugin.Assumption(
    name="given_interval",
    measures="How far `--frame-ms` is from the interval of the file's time stamps.",
    limit=STATED_INTERVAL.limit,
    unit="%",
    consequence=aisid.plugin.Consequence.WARNING,
    seen="--frame-ms {given:.5g} has been used, but the file's time stamps are {stamped:.5g} ms "
    "apart. If they are right, every speed and time is off by {value:.0f}%.",
    remedy="Leave --frame-ms out to use the time stamps.",
)
LOST_FRAMES = aisid.plugin.Assumption(
    name="lost_frames",
    measures="The frames that are missing in the gaps between the time stamps.",
    limit=0,
    unit="frames",
    consequence=aisid.plugin.Consequence.CORRECTED,
    seen="The time stamps show lost frames or pauses: {value:.0f} missing in all. Any spike that "
    "a gap cuts is left out.",
    remedy="If the camera was not paused, film fewer rows or save to a faster disk.",
)
OUT_OF_STEP = aisid.plugin.Assumption(
    name="out_of_step",
    measures="How far the spikes in the movie drift in time from those of the patch recording.",
    limit=0.75,  # one lost frame is 1, and is measured to a quarter
    unit="frames",
    consequence=aisid.plugin.Consequence.CORRECTED,
    seen="The movie falls out of step with the patch recording by {ms:.3g} ms, as when frames are "
    "lost or the frame interval is wrong. The time of each spike has been taken from the movie.",
    remedy="Check the frame interval, since a wrong one also changes the speeds.",
)
DARK_FRAMES = aisid.plugin.Assumption(
    name="dark_frames",
    measures="The frames that are dark or blank, or in which the light is coming on or going off.",
    limit=0,
    unit="frames",
    consequence=aisid.plugin.Consequence.CORRECTED,
    seen="Dark frames have been left out, with any spike that they cut: {value:.0f} of {of}."
    "{offset}",
    remedy="If the light was meant to be on, check the shutter's timing.",
)
STRAY_LIGHT = aisid.plugin.Assumption(
    name="stray_light",
    measures="The sudden changes of the background beside the paths, as a share of the neurite's "
    "brightness.",
    limit=1.0,  # a tenth of a small spike
    unit="%",
    consequence=aisid.plugin.Consequence.CORRECTED,
    seen="The background flashes by {value:.0f}% of the neurite's brightness, as from stimulus "
    "light. That has been subtracted, but any light that it excites in the neurite itself remains.",
    remedy="Block the stimulus with a filter, or end it well before the spike.",
)
WRAPPED_COUNTS = aisid.plugin.Assumption(
    name="wrapped_counts",
    measures="The share of the pixel values on the paths that overflowed a signed type and became "
    "negative.",
    limit=0,
    unit="%",
    consequence=aisid.plugin.Consequence.CORRECTED,
    seen="The movie is stored as signed numbers, and {value:.2g}% of the counts on the paths have "
    "wrapped around to negative ones. They have been restored.",
    remedy="Save movies as unsigned numbers.",
)
MISSING_PIXELS = aisid.plugin.Assumption(
    name="missing_pixels",
    measures="The share of the values on the paths that are not numbers (NaN).",
    limit=0,
    unit="%",
    consequence=aisid.plugin.Consequence.CORRECTED,
    seen="Of the values on the paths, {value:.2g}% are not numbers (NaN), as motion correction "
    "leaves them. The neighbouring pixels are used instead. Where too few remain, frames "
    "({frames}) or lengths of path ({um:.3g} µm) have been left out.",
    remedy="Keep the paths clear of the picture's edge.",
)
SATURATION = aisid.plugin.Assumption(
    name="saturation",
    measures="The share of the pixel values on the paths that are at the top of the camera's "
    "range.",
    limit=0.1,  # the brightest pixels at the peak of each spike come to several times this
    unit="%",
    consequence=aisid.plugin.Consequence.WITHHELD,
    seen="Pixels are saturated: {value:.2g}% of the counts on the paths are {top:.0f}. That "
    "flattens the spike, so amplitudes are withheld, and its times and width may be off.",
    remedy="Use less light.",
)
MOVEMENT = aisid.plugin.Assumption(
    name="movement",
    measures="How far the sample moves in the course of the movie.",
    limit=0.7,  # less is lost in the blur
    unit="pixels",
    consequence=aisid.plugin.Consequence.CORRECTED,
    seen="The sample moves by {value:.1f} pixels, so the movie has been registered (aligned) to "
    "its first frames.",
    remedy="Draw the paths on those first frames.",
)
UNKNOWN_OFFSET = aisid.plugin.Assumption(
    name="unknown_offset",
    measures="How unevenly bright the paths are, where neither the camera's offset nor a "
    "background is known.",
    limit=2.0,  # an offset of half the counts then changes amplitudes by as little
    unit="%",
    consequence=aisid.plugin.Consequence.WITHHELD,
    seen="The camera's offset is not known, and the picture shows no background to subtract. The "
    "brightness differs by {value:.0f}% along the paths, so an offset would look like a change in "
    "the spike's size. Amplitudes are withheld; speeds do not depend on it.",
    remedy="Give --offset, the value of a pixel in the dark, even if it is 0.",
)

IGNORED_SCAN = aisid.plugin.Assumption(
    name="ignored_scan",
    measures="The time that the file gives for scanning one frame, where --shutter has overruled "
    "it.",
    limit=10,  # about what a spike takes for one µm
    unit="µs",
    consequence=aisid.plugin.Consequence.WARNING,
    seen=(
        "The file says that a beam scans each frame in {value:.0f} µs, which --shutter overrules. "
        "If the file is right, the beam's travel counts as a delay of the spike."
    ),
    remedy="Leave --shutter out, and the scan is corrected for.",
)
ASSUMPTIONS = (
    IGNORED_SCAN,
    STATED_INTERVAL,
    GIVEN_INTERVAL,
    LOST_FRAMES,
    OUT_OF_STEP,
    DARK_FRAMES,
    STRAY_LIGHT,
    WRAPPED_COUNTS,
    MISSING_PIXELS,
    SATURATION,
    MOVEMENT,
    UNKNOWN_OFFSET,
)
