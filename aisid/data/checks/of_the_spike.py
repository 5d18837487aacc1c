"""The checks of the mean spike, and of the spikes that make it."""

from __future__ import annotations

from aisid.data.checks.assumption import Assumption, Consequence

ASSUMPTIONS = (
    Assumption(
        name="sampling_rate",
        measures="The rate at which Vm was sampled.",
        limit=9.9,  # 10 kHz, however rounded: two or three samples on the upstroke
        unit="kHz",
        is_minimum=True,
        consequence=Consequence.WARNING,
        seen="The sampling rate of {value:.3g} kHz is too slow to time a spike.",
        remedy="Sample at 20 kHz or more.",
    ),
    Assumption(
        name="pulse_jump",
        measures="How far Vm jumps at the start of a pulse that fires the cell at once.",
        # A soma charges ahead of its dendrites, by up to a third of the 20 mV to threshold.
        limit=7.0,
        unit="mV",
        consequence=Consequence.CORRECTED,
        seen=(
            "Vm jumps by {value:.2g} mV at the start of the pulse, which is the electrode's "
            "voltage and not the cell's. {done}"
        ),
        remedy="Balance the bridge.",
    ),
    Assumption(
        name="artefact_in_vm",
        measures="How far Vm falls in the 1.5 ms before the spike, once any pulse is taken out.",
        limit=5.0,  # a cell's own Vm never falls this far, on average, just before a spike
        unit="mV",
        consequence=Consequence.UNSURE,
        seen=(
            "The spike rises out of a stimulus artefact of {value:.2g} mV, so its threshold, and "
            "all that is measured from it, may be wrong."
        ),
        remedy="Balance the bridge, or use a weaker and longer stimulus.",
    ),
    Assumption(
        name="take_off",
        measures="1 if the mean spike has a point at which it takes off, and else 0.",
        limit=1,
        is_minimum=True,
        consequence=Consequence.UNSURE,
        seen="The mean spike shows no threshold, so nothing can be timed from it.",
        remedy="Check that the cell is healthy, and that the bridge is balanced.",
    ),
    Assumption(
        name="spike_peak",
        measures="The peak of the spike.",
        limit=70.0,  # the reversal potential of sodium, in any usual solution
        unit="mV",
        consequence=Consequence.WITHHELD,
        seen=(
            "The spikes peak at {value:+.0f} mV, which no neuron reaches, so their voltages are "
            "withheld. The electrode's voltage is probably added to the cell's."
        ),
        remedy="Balance the bridge, and check the gain of the Vm channel.",
    ),
    Assumption(
        name="threshold_above_rest",
        measures="How far a threshold below -60 mV lies above Vm 3 to 6 ms earlier.",
        limit=3.0,  # less is the foot of the spike itself
        unit="mV",
        is_minimum=True,
        consequence=Consequence.WITHHELD,
        seen=(
            "The spike seems to start from rest, at {threshold_mv:.0f} mV. So its threshold is not "
            "reported, and no site is ruled out as the AIS. The spike may arrive from the axon, or "
            "start with the edge of a stimulus."
        ),
        remedy="To measure the threshold, fire the cell with a weaker and longer current.",
    ),
    Assumption(
        name="clipped_peaks",
        measures="The number of spikes whose peaks reach the limit of the amplifier.",
        limit=0,
        consequence=Consequence.WITHHELD,
        seen="{value:.0f} of {n_spikes} spikes are clipped, so their peak and width are unknown.",
        remedy="Lower the gain of the Vm channel.",
    ),
    Assumption(
        name="spikes_averaged",
        measures="The number of spikes in the average.",
        limit=10,  # with fewer, resampling shows too little of the scatter
        is_minimum=True,
        consequence=Consequence.UNSURE,
        seen="The average has too few spikes ({value:.0f}) to show how noisy it is.",
        remedy=(
            "Record at least 20 spikes. If the file is an average that was made elsewhere, give "
            "--averaged."
        ),
    ),
    Assumption(
        name="clipped_spikes",
        measures="The number of spikes left out because a channel was at its limit.",
        limit=0,
        consequence=Consequence.CORRECTED,
        seen=(
            "{value:.0f} spikes were clipped and left out: a channel reached the limit of its "
            "range."
        ),
        remedy="Lower the gain, or zero the amplifier's offset.",
    ),
    Assumption(
        name="unrecorded_spikes",
        measures="The number of spikes left out because a channel was not being recorded.",
        limit=0,
        consequence=Consequence.CORRECTED,
        seen="{value:.0f} spikes were left out, as one channel was not being recorded at the time.",
        remedy="Check that both channels belong to this recording.",
    ),
    Assumption(
        name="tags_among_spikes",
        measures="The number of the file's tags that lie among the averaged spikes.",
        limit=0,
        consequence=Consequence.WARNING,
        seen=(
            "The average includes spikes from before and after the file's tag {text!r}, at "
            "{time_s:.1f} s."
        ),
        remedy=(
            "If the tag marks a drug, choose a span with --from-s and --to-s, or use aisid effect."
        ),
    ),
    Assumption(
        name="pooled_files",
        measures=(
            "How much the spikes or the LFPs of pooled files differ, as a multiple of what one "
            "site allows: a third of the spike's height, or half of the signal."
        ),
        limit=1.0,
        consequence=Consequence.WARNING,
        seen="{names} are pooled, but their {what} differ.",
        remedy=(
            "If they were not recorded at one site, give them different site names in the sheet."
        ),
    ),
)
