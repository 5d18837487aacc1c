"""Signs that a site's recording is not what the method assumes."""

from __future__ import annotations

from collections.abc import Iterator

from aisid.analysis.average.mean import Average, blocks_of
from aisid.analysis.signal import STEP_MS
from aisid.analysis.site.events import Field
from aisid.analysis.site.landmarks import Landmarks
from aisid.analysis.spikes.upstroke import upstroke_warnings

ADVISED_SPIKES = 200  # the fewest that the paper averaged
_COPY = 0.98  # a correlation that leaves under 4% of the signal's variance unexplained
_LARGEST_UV = 3000.0  # even a pipette that touches the soma sees less
_MANY_ARTEFACTS = 0.1  # of the spikes: more than bumps and valves account for
_DENDRITIC_SOURCE_UV = 20.0  # what the IS component can drive out of a thick dendrite


def cautions(average: Average, marks: Landmarks, field: Field) -> tuple[str, ...]:
    trigger = round(-average.time_ms[0] / STEP_MS)
    upstroke = upstroke_warnings(average.vm_mv, trigger, blocks_of(average).rate_hz)
    return (*upstroke, *_of_the_lfp(average, marks, field), *_of_the_spikes(average))


def _of_the_spikes(average: Average) -> Iterator[str]:
    reasons = average.dropped["reason"].tolist()
    if clipped := sum("clipped" in reason for reason in reasons):
        yield f"{clipped} spikes were clipped and left out. Lower the gain."
    if absent := sum(reason.endswith("recorded") for reason in reasons):
        yield f"{absent} spikes were left out, as one channel was not being recorded at the time."
    odd = sum("artefact" in reason for reason in reasons)
    if odd > _MANY_ARTEFACTS * average.n_spikes:
        yield f"{odd} spikes were left out for an unusual LFP. If the pipette moved, record again."
    if blocks_of(average).made_up:
        yield "This is an average from elsewhere, so its intervals rest on its baseline's noise."
    elif (n := average.n_spikes) < ADVISED_SPIKES:
        spikes = f"{n} spikes were" if n > 1 else "one spike was"
        yield f"Only {spikes} averaged; the method calls for {ADVISED_SPIKES} or more."


def _of_the_lfp(average: Average, marks: Landmarks, field: Field) -> Iterator[str]:
    source, depth = field.source, -field.sink.size_uv[0]
    if (largest := max(depth, source.size_uv[0])) > _LARGEST_UV:
        yield f"An LFP of {largest / 1e3:.3g} mV is too large. Check --lfp and its scale."
    ahead_ms = 0.85 * (marks.soma - marks.take_off) * STEP_MS  # of the soma's own sink
    timed = source.since(marks.take_off)
    leads = source.seen and timed.onset_ms[0] < 0 and timed.peak_ms[0] < ahead_ms
    leads = leads and not field.high_passed
    if leads and source.size_uv[0] > max(depth, _DENDRITIC_SOURCE_UV):
        yield "This looks like the AIS upside down. If the amplifier inverts, use --invert-lfp."
    if field.high_passed:
        yield (
            "The LFP has been high-pass or band-pass filtered. That distorts each event and, with "
            "zero phase, puts a false one ahead of it. The AIS may still be found, but onsets "
            "are unreliable and no site is ruled out. Use the unfiltered LFP if you have it."
        )
    if average.settings.get("reference"):
        return
    advice = "Record in the bath and give it as --reference."
    if field.like_vm >= _COPY:  # crosstalk keeps the sign; a lasting sink mirrors Vm instead
        yield f"The LFP is a copy of Vm: crosstalk, or a shared ground. {advice}"
    if abs(field.like_dvdt) >= _COPY:
        twin, sign = ("passive membrane", "") if field.like_dvdt > 0 else ("the soma", "n inverted")
        yield (
            f"The LFP is a{sign} copy of dV/dt. That is the field of {twin}, but also what pick-up "
            f"from the patch pipette looks like. {advice}"
        )
