"""The checks of the LFP."""

from __future__ import annotations

from aisid.data.checks.assumption import Assumption, Consequence

_OFF_THE_CELL = (
    "Repeat the protocol with the LFP pipette off the cell, and give that file as --reference. Or "
    "lift the pipette from this site, record again, and name that file in the sheet."
)
_UNFILTERED = "Use the unfiltered LFP, or set its high-pass filter to 10 Hz or less."
_DISTORTED = (
    "A high-pass or band-pass filter distorts the signal, and a zero-phase one adds a false event "
    "ahead of it. So onsets are unreliable, and no site is ruled out as the AIS."
)

ASSUMPTIONS = (
    Assumption(
        name="lfp_size",
        measures="The size of the largest event in the LFP.",
        limit=3.0,  # even a pipette that touches the soma sees less
        unit="mV",
        consequence=Consequence.UNSURE,
        seen="An LFP of {value:.3g} mV is too large to be a neurite's field.",
        remedy="Check that --lfp names the right channel, and give its scale with --lfp-scale.",
    ),
    Assumption(
        name="lfp_polarity",
        measures=(
            "The largest early source that would show the AIS if it were a sink, over the largest "
            "early sink among the cell's sites."
        ),
        limit=1.0,  # the current that enters at the AIS leaves over the whole cell
        consequence=Consequence.UNSURE,
        seen=(
            "The LFP at {site} looks like the AIS upside down, and no site has so large a sink. "
            "The LFP's sign may be reversed."
        ),
        remedy=(
            "If the LFP amplifier inverts, or its pipette is in voltage clamp, give --invert-lfp. "
            "Otherwise, record from another neurite."
        ),
    ),
    Assumption(
        name="voltage_clamp",
        measures="1 if the LFP is stored as a current and has not been inverted, and else 0.",
        limit=0,
        consequence=Consequence.WARNING,
        seen=(
            "{channel} is stored in {unit}. A pipette in voltage clamp records a sink as a "
            "positive current, so the LFP may be upside down."
        ),
        remedy="If that pipette was in voltage clamp, give --invert-lfp.",
    ),
    Assumption(
        name="stimulus_field",
        measures=(
            "The largest swing of the LFP from 8 to 1 ms before take-off, beyond 5 standard "
            "errors, as a share of the largest event."
        ),
        limit=0.25,  # the slow inward current that precedes a spike is a tenth of an AIS's sink
        consequence=Consequence.UNSURE,
        seen=(
            "The LFP swings by {size_uv:.3g} µV before the spike begins. That is the field of a "
            "stimulus or of other cells, and a field EPSP or a population spike can be mistaken "
            "for the AIS."
        ),
        remedy=_OFF_THE_CELL,
    ),
    Assumption(
        name="pulse_field",
        measures="The field of the pulse that fires the cell, as a share of the largest event.",
        limit=1.0,  # it is taken out to within about a fifth, which then blurs a dendrite's shape
        consequence=Consequence.NOT_TYPED,
        seen=(
            "The current pulse has a field of its own, of {size_uv:.2g} µV, which has been "
            "estimated and subtracted. It is larger than this site's signal, so aisid cannot say "
            "whether a dendrite here is active or passive."
        ),
        remedy=_OFF_THE_CELL,
    ),
    Assumption(
        name="other_cell",
        measures=(
            "The share of spikes at which the LFP holds another event, beyond the share at which "
            "the baseline does."
        ),
        limit=0.1,  # fewer add under a tenth of that event to the average
        consequence=Consequence.NOT_TYPED,
        seen=(
            "Another cell seems to fire in synchrony with this one, at {value:.0%} of its spikes "
            "or more. Those spikes were left out, but smaller events may remain."
        ),
        remedy="Move the pipette along the neurite, or fire the cell with current instead.",
    ),
    Assumption(
        name="lfp_artefacts",
        measures="The share of spikes left out for an unusual LFP.",
        limit=0.1,  # more than bumps and valves account for
        consequence=Consequence.CORRECTED,
        seen=(
            "{count} spikes were left out, because the LFP around them was unlike that around the "
            "others."
        ),
        remedy="If the pipette moved, record again.",
    ),
    Assumption(
        name="steady_signal",
        measures="How many times the signal surely differs between the first and the last third.",
        limit=1.5,  # spikes that stay in the average differ less than this
        consequence=Consequence.WARNING,
        seen=(
            "The signal {way} by a factor of {value:.2g} or more during the recording, so the "
            "pipette or the slice has probably moved."
        ),
        remedy="Bring the pipette back to the membrane, or choose a span with --from-s and --to-s.",
    ),
    Assumption(
        name="crosstalk",
        measures=(
            "The share of the LFP's power that a copy of Vm explains. An inverted copy counts from "
            "0.5 µV for each mV."
        ),
        limit=0.85,  # a neurite's own current changes its sign during the spike, and Vm does not
        consequence=Consequence.NOT_RULED_OUT,
        seen=(
            "The LFP is mostly a copy of Vm. Unless the pipette is at the soma, Vm is leaking into "
            "the LFP channel, by crosstalk or a shared ground."
        ),
        remedy=_OFF_THE_CELL,
    ),
    Assumption(
        name="pickup",
        measures="The correlation of a faint LFP with dV/dt, where it has no reference.",
        limit=0.98,  # this leaves under 4% of the signal's power unexplained
        consequence=Consequence.WARNING,
        seen=(
            "The LFP is a faint copy of dV/dt. A passive dendrite gives such a signal, but so does "
            "electrical pick-up from the patch pipette."
        ),
        remedy=_OFF_THE_CELL,
    ),
    Assumption(
        name="stated_highpass",
        measures="The high-pass filter that the file states for the LFP.",
        limit=49.9,  # from 50 Hz, one pole takes a quarter off an event that lasts 1 ms
        unit="Hz",
        consequence=Consequence.NOT_RULED_OUT,
        seen=f"The file states a high-pass filter of {{value:g}} Hz on the LFP. {_DISTORTED}",
        remedy=_UNFILTERED,
    ),
    Assumption(
        name="slow_noise",
        measures="The density of the baseline's noise under 150 Hz, over that near 1 kHz.",
        limit=0.1,  # a pipette's noise is white or pink, which gives 1 or more
        is_minimum=True,
        consequence=Consequence.NOT_RULED_OUT,
        seen=f"The LFP's noise lacks its low frequencies, so it has been filtered. {_DISTORTED}",
        remedy=_UNFILTERED,
    ),
    Assumption(
        name="filter_lobe",
        measures="A slow lobe of the other sign just ahead of the event, as a share of that event.",
        limit=0.05,  # a zero-phase filter at 300 Hz leaves a tenth or more
        consequence=Consequence.NOT_RULED_OUT,
        seen=(
            "The LFP swings the opposite way just before its main event, and sums to zero, so it "
            f"has been filtered. {_DISTORTED}"
        ),
        remedy=_UNFILTERED,
    ),
    Assumption(
        name="slowest_noise",
        measures="The density of the LFP's noise from 5 to 20 Hz, over that of its fastest noise.",
        limit=0.1,  # as for slow_noise; this shows a filter from about 40 Hz
        is_minimum=True,
        consequence=Consequence.NOT_TYPED,
        seen=(
            "The LFP's noise lacks its slowest frequencies, so it has passed a high-pass filter. "
            "That shortens every sink, and can make a neurite near the AIS look like it."
        ),
        remedy="Set the LFP's high-pass filter to 10 Hz or less.",
    ),
    Assumption(
        name="notch",
        measures="The density of the LFP's noise at 50 or 60 Hz, over that of its fastest noise.",
        limit=0.1,  # as for slow_noise
        is_minimum=True,
        consequence=Consequence.NOT_TYPED,
        seen=(
            "The LFP has passed a notch filter at {hz:g} Hz. That shortens every sink, and can "
            "make a neurite near the AIS look like it."
        ),
        remedy="Turn the notch filter off. aisid removes mains hum without one.",
    ),
    Assumption(
        name="unequal_filters",
        measures="The delay between the channels that their stated low-pass filters cause.",
        limit=0,
        unit="µs",
        consequence=Consequence.CORRECTED,
        seen=(
            "Vm is filtered at {vm_khz:g} kHz and the LFP at {lfp_khz:g} kHz, so the LFP has been "
            "moved {value:.0f} µs {way}."
        ),
        remedy="In future, set the same low-pass filter on both channels.",
    ),
    Assumption(
        name="unknown_filter",
        measures="The delay of one channel's low-pass filter, where the other's is not stated.",
        limit=67.0,  # that of a 5 kHz filter: from there it matters beside the AIS's lead
        unit="µs",
        consequence=Consequence.WARNING,
        seen=(
            "{channel} is filtered at {khz:g} kHz, which delays it by {value:.0f} µs, and the file "
            "does not state the other channel's filter."
        ),
        remedy=(
            "Give the LFP's delay behind Vm with --lfp-delay-us. It is 0 if both channels have the "
            "same filter."
        ),
    ),
    Assumption(
        name="dendritic_spike",
        measures=(
            "The share of the early sink that is surely left at the somatic peak, where it leads "
            "the soma's own by three quarters of the spike's rise time or more."
        ),
        limit=0.15,  # an AIS that leads by so much has all but repolarised by then
        consequence=Consequence.NOT_NAMED,
        seen=(
            "The sink comes far ahead of the somatic spike, and is broad. A dendritic spike could "
            "explain it as well as the AIS."
        ),
        remedy="Record from the other neurites, or fire the cell with current at the soma.",
    ),
    Assumption(
        name="lifted_size",
        measures="The largest event with the pipette lifted, over that at the membrane.",
        limit=2.0,  # a lift of 10 to 20 µm towards the soma or the AIS might give this much
        consequence=Consequence.WARNING,
        seen=(
            "The signal is {value:.2g} times as large in the lifted recording, {file}, as at the "
            "site itself. It should shrink when the pipette is lifted."
        ),
        remedy="Check that the sheet's columns 'file' and 'reference' are not swapped.",
    ),
)
