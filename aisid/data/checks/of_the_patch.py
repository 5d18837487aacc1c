"""The checks of the patch pipette's channel and of its protocol."""

from __future__ import annotations

from aisid.data.checks.assumption import Assumption, Consequence

_BRIDGE_SEEN = (
    "The bridge is {fault} by {mohm:.3g} MΩ, which moves Vm by {mv:.3g} mV at {pa:.0f} pA. "
    "{outcome}"
)
_BRIDGE_REMEDY = (
    "Balance the bridge at the amplifier. To set the correction yourself or turn it off, use "
    "--bridge-mohm."
)

ASSUMPTIONS: tuple[Assumption, ...] = (
    Assumption(
        name="vm_calibration",
        measures="1 if Vm does not read as a membrane potential in its stated unit.",
        limit=0,
        consequence=Consequence.WITHHELD,
        seen=(
            "{channel} does not read as a membrane potential in its stated unit ({stated}), so "
            "times are measured but not voltages."
        ),
        remedy="Use --vm-scale to say how many mV one stored unit of that channel is.",
    ),
    Assumption(
        name="vm_highpass",
        measures="The high-pass filter that the file states for Vm.",
        limit=0,
        unit="Hz",
        consequence=Consequence.WARNING,
        seen=(
            "The file states a high-pass filter of {value:g} Hz on {channel}, so its voltages are "
            "not membrane potentials."
        ),
        remedy="Record Vm without that filter.",
    ),
    Assumption(
        name="vm_intracellular",
        measures=(
            "1 if the channel that --vm names stays at 0 mV between brief swings both "
            "ways, as an extracellular trace does, or between square pulses, as a command does."
        ),
        limit=0,
        consequence=Consequence.UNSURE,
        seen="{channel} is not a membrane potential: it looks like {likeness}.",
        remedy="Name the channel of the patch pipette with --vm.",
    ),
    Assumption(
        name="depolarised_rest",
        measures=(
            "The resting potential, or where no step marks it, the level that Vm lies "
            "below for 5% of the time. It is taken as recorded, without a junction potential."
        ),
        limit=-30,  # above it, sodium channels stay inactivated
        unit="mV",
        consequence=Consequence.WARNING,
        seen="No healthy neuron rests at {value:.0f} mV.",
        remedy="Check the offset of Vm, and that the pipette is inside the cell.",
    ),
    Assumption(
        name="hyperpolarised_rest",
        measures=(
            "The resting potential, or where no step marks it, the median of Vm. It is "
            "taken as recorded, without a junction potential."
        ),
        limit=-110,  # below the reversal potential of potassium
        unit="mV",
        is_minimum=True,
        consequence=Consequence.WARNING,
        seen="No healthy neuron rests at {value:.0f} mV.",
        remedy="Check the offset and the scale of Vm, and the holding current.",
    ),
    Assumption(
        name="stimulus_timing",
        measures="The time between the steps of the current and Vm's response to them.",
        limit=1.0,  # the filters of an amplifier delay Vm by well under this
        unit="ms",
        consequence=Consequence.WARNING,
        seen=(
            "Vm responds {value:.1f} ms {side} the steps of the current ({current}), so the times "
            "of the steps are wrong. The bridge is neither checked nor corrected. Unless "
            "--start-ms is given, aisid excitability moves the steps to where Vm shows them."
        ),
        remedy="Check the protocol. In aisid excitability, --start-ms and --stop-ms set the times.",
    ),
    Assumption(
        name="bridge_balance",
        measures=(
            "The jump of Vm at a step of current, divided by the step. It is 0 where no "
            "jump stands out from the charging of the membrane."
        ),
        limit=20,  # the whole access resistance that a whole-cell recording is usually allowed
        unit="MΩ",
        consequence=Consequence.CORRECTED,
        seen=_BRIDGE_SEEN,
        remedy=_BRIDGE_REMEDY,
    ),
    Assumption(
        name="bridge_drop",
        measures=(
            "The least that a smaller error of the bridge adds to Vm at the recording's "
            "strongest current."
        ),
        limit=5,  # about what the thresholds of one cell's spikes differ by
        unit="mV",
        consequence=Consequence.CORRECTED,
        seen=_BRIDGE_SEEN,
        remedy=_BRIDGE_REMEDY,
    ),
    Assumption(
        name="bridge_doubt",
        measures="How far off the corrected Vm may still be at the strongest current.",
        limit=5,  # as for bridge_drop
        unit="mV",
        consequence=Consequence.WARNING,
        seen=(
            "The error of the bridge is known only to {mohm:.2g} MΩ, so while current flows the "
            "corrected Vm may still be off by {value:.0f} mV."
        ),
        remedy="Add a long hyperpolarising step to the protocol, or give --bridge-mohm.",
    ),
    Assumption(
        name="bridge_current",
        measures="The resistance that --bridge-mohm gives, if it could not be applied.",
        limit=0,
        unit="MΩ",
        consequence=Consequence.WARNING,
        seen=(
            "Vm is not corrected for the bridge's {value:g} MΩ, since the file holds no current "
            "that agrees with Vm."
        ),
        remedy="Record the amplifier's current monitor, or leave --bridge-mohm out.",
    ),
    Assumption(
        name="holding_current",
        measures="How far the holding current changes between the sweeps of a step family.",
        limit=20,  # more than the offset of a current monitor wanders
        unit="pA",
        consequence=Consequence.WARNING,
        seen=(
            "The holding current changes by {value:.0f} pA between sweeps. Each step is measured "
            "from the holding current of its own sweep."
        ),
        remedy="Choose the sweeps of one holding current with --sweeps.",
    ),
    Assumption(
        name="uncounted_spikes",
        measures=(
            "The share of the events that reach half-way up the nearest spike, but are "
            "too small or too slow to be counted."
        ),
        limit=5,  # fewer move neither a rate nor a median by much
        unit="%",
        consequence=Consequence.WARNING,
        seen=(
            "Besides the {n_spikes} spikes, {n} events are too small or too slow to be counted, as "
            "in depolarisation block."
        ),
        remedy="See them with aisid view. To count them, set a level with --trigger-mv.",
    ),
)
