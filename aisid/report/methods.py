"""Methods paragraphs, made from the settings that a result was obtained with."""

from __future__ import annotations

from aisid.analysis.verdict.limits import LIMITS
from aisid.data.checks.check import ASSUMPTIONS
from aisid.data.findings import Kind
from aisid.data.result import Result

_THRESHOLDS = {
    "third-derivative": "the first positive peak of the third derivative of Vm",
    "dvdt": "the point at which dV/dt reached 10 V/s",
    "phase-plane": "the first maximum of the slope of the phase plot",
}
_BY_THE_JUMP = "measured from the jump of Vm at steps of current"
_OF_SEVERAL_FILES = (Kind.CELL, Kind.EFFECT)  # each file has an error of its own
_PAPER = "Petersen, Johansen and Perrier (2015, Front. Cell. Neurosci. 9:429)"
_PUBLISHED_RULE = (
    f"Following {_PAPER}, events beyond 5 SD of the baseline were counted; a sink that "
    "started before threshold marked the axon initial segment (AIS), a later sink an "
    "active dendrite, and a source alone a passive dendrite."
)
# Archives also hold results from two earlier rules.
_RULE_BY_SHARE_OF_SLOPE = (
    f"Sites were classified by an extension of the method of {_PAPER}. Events beyond 5 "
    "standard errors were counted, and their onset taken at 20% of their size. The LFP was "
    "regressed on dV/dt over the foot of the somatic spike. A site was on the axon initial "
    "segment (AIS) if that slope was inward and at least a third of the cell's steepest, "
    "or if its sink preceded the soma's own and was a fifth of the largest, in 95% of "
    "resamples. Where a dendrite's own field showed, it was passive if its source "
    "outweighed its sink, which came with repolarisation, and active if current flowed in "
    "sooner or faster."
)
_RULE_BY_ONSET_ALONE = (
    f"Sites were classified by an extension of the method of {_PAPER}. Events beyond 5 "
    "standard errors were counted, and their onset taken at 20% of their size. A site was "
    "the axon initial segment (AIS) if its sink preceded threshold or the soma's own sink "
    "and was at least a fifth of the cell's deepest. Dendrites were active if current "
    "flowed in at the somatic peak, or if their sink outweighed their source. A verdict "
    "needed the agreement of 95% of resamples."
)


def cell_methods(cell: Result) -> str:
    settings = cell.settings
    sentences = [_averaging(cell)]
    if settings["invert_lfp"]:
        sentences.append("The polarity of the LFP was inverted.")
    if settings["clean"]:
        sentences.append(_cleaning(settings["mains"]))
    if settings.get("reference"):
        sentences.append("The average from a recording in the bath was subtracted.")
    if settings.get("lfp_delay_us"):
        sentences.append(f"The LFP was corrected for a delay of {settings['lfp_delay_us']:g} µs.")
    sentences.append(f"Threshold was {_threshold(cell)} in the mean spike.")
    sentences.append(_rule(cell))
    sentences.append(
        "Intervals span the central 95% of 400 resamples of the spikes, widened so that each side "
        "has at least 60% of that span."
    )
    return " ".join(sentences)


def _averaging(cell: Result) -> str:
    if cell.settings.get("averaged"):
        return (
            f"Averages made elsewhere were analysed with aisid {cell.versions['aisid']}. Their "
            "noise was estimated from their baselines, and resamples were drawn from that noise."
        )
    return (
        f"{_detection(cell)} The somatic and extracellular (LFP) potentials were averaged on these "
        f"spikes from up to {cell.settings['before_ms']:g} ms before the trigger, leaving out "
        "spikes that were clipped or had an earlier spike in their baseline."
    )


def _cleaning(mains: str) -> str:
    fitted = "fitted by least squares between spikes"
    rejected = "spikes that had run down or coincided with an artefact were rejected"
    if mains == "off":
        return f"Drift, {fitted}, was subtracted, and {rejected}."
    frequency = "50 or 60 Hz, where detected" if mains == "auto" else f"{mains} Hz"
    return f"Mains hum ({frequency}) and drift, {fitted}, were subtracted, and {rejected}."


def _rule(cell: Result) -> str:
    """Describe the rule that gave the verdicts. What the result holds tells which that was."""
    if cell.settings["rule"] == "published":
        return _PUBLISHED_RULE
    if "steepest_slope_uv_per_v_per_s" in cell.measures:
        return _default_rule()
    if "threshold_method" in cell.findings:
        return _RULE_BY_SHARE_OF_SLOPE
    return _RULE_BY_ONSET_ALONE


def _default_rule() -> str:
    return (
        f"Sites were classified by an extension of the method of {_PAPER}. The field of any brief "
        "current pulse was estimated from its onset and subtracted. Events beyond 5 standard "
        "errors were counted, and their onset taken at 20% of their size. The LFP was regressed on "
        "dV/dt over the foot of the somatic spike. A site was on the axon initial segment (AIS) if "
        f"the LFP fell by {LIMITS.sure_slope:g} µV per V/s or more, or if a sink of at least "
        f"{LIMITS.least_sink_uv:g} µV preceded the soma's own and stood out from the cell's other "
        "sites, or vanished when the pipette was lifted. Dendrites were classed as active or "
        "passive by which cable model fitted their LFP better."
    )


def effect_methods(effect: Result) -> str:
    settle_s = effect.settings["settle_s"]
    settling = ""
    if settle_s:
        settling = f", leaving out the first {settle_s:g} s after each change"
    return (
        f"{_detection(effect)} They were averaged within each condition{settling}, and all "
        "conditions were measured with the smoothing that suited the baseline. Each change is the "
        "difference from the baseline. Its 95% interval allows for drift: the baseline was "
        "modelled as a line plus a random walk and continued into the later condition, and the "
        "interval of the difference from that was extended to hold the plain difference."
    )


def spikes_methods(result: Result) -> str:
    return (
        f"{_detection(result)} Threshold was {_threshold(result)}. "
        "Amplitude and after-hyperpolarisation were measured from threshold, and width at half "
        "amplitude. Values are medians over spikes with 95% intervals; the IS and SD components "
        "are the peaks of the second derivative of the mean spike."
    )


def _threshold(result: Result) -> str:
    asked = result.settings["threshold"]
    if result.findings.get("threshold_method", asked) == asked:
        return _THRESHOLDS[asked]
    return "the point at which dV/dt reached 10 V/s (adjusted for slow spikes and strong stimuli)"


def _detection(result: Result) -> str:
    level = result.settings["trigger_mv"]
    if level is None:
        how = "by their shape and aligned half-way up the rising phase"
    else:
        how = f"and aligned where Vm rose through {level:g} mV"
    return f"Using aisid {result.versions['aisid']}, somatic spikes were detected {how}."


def vm_methods(result: Result) -> str:
    """Whether Vm was corrected. This is empty for a result that does not say."""
    settings = result.settings
    if "junction_mv" not in settings:
        return ""
    junction = "Voltages were not corrected for the liquid junction potential."
    if settings["junction_mv"]:
        junction = (
            f"Voltages were corrected for a liquid junction potential of "
            f"{settings['junction_mv']:g} mV, which was subtracted."
        )
    return f"{junction} {_bridge(result)}"


def _bridge(result: Result) -> str:
    asked = result.settings["bridge_mohm"]
    mohm = result.settings["bridge_corrected_mohm"]
    if result.kind in _OF_SEVERAL_FILES and asked in ("auto", "always"):
        where = "wherever the current was known"
        if asked == "auto":
            balance = ASSUMPTIONS["bridge_balance"]
            drop = ASSUMPTIONS["bridge_drop"]
            where = (
                "only where the current was known and the error exceeded "
                f"{balance.limit:g} {balance.unit} or {drop.limit:g} {drop.unit}"
            )
        return f"The error of the bridge balance, {_BY_THE_JUMP}, was corrected offline {where}."
    if mohm is None:
        return "The bridge balance was not corrected offline."
    error = f"An error of {mohm:.3g} MΩ in the bridge balance"
    if isinstance(asked, str):  # a mode, and not a resistance that the user gave
        return f"{error}, {_BY_THE_JUMP}, was corrected offline."
    return f"{error} was corrected offline."
