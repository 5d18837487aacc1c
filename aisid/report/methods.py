"""Methods paragraphs, made from the settings that a result was obtained with."""

from __future__ import annotations

from aisid.analysis.verdict.limits import LIMITS
from aisid.data.checks.check import ASSUMPTIONS
from aisid.data.result import Result

_THRESHOLDS = {
    "third-derivative": "the first positive peak of the third derivative of Vm",
    "dvdt": "the point at which dV/dt reached 10 V/s",
    "phase-plane": "the first maximum of the slope of the phase plot",
}
_BY_THE_JUMP = "measured from the jump of Vm at steps of current"
_OF_SEVERAL_FILES = ("cell", "effect")  # each file has an error of its own
_PAPER = "Petersen, Johansen and Perrier (2015, Front. Cell. Neurosci. 9:429)"


def cell_methods(cell: Result) -> str:
    settings = cell.settings
    sentences = [
        _detection(cell),
        "The somatic and extracellular (LFP) potentials were averaged on these spikes from up to "
        f"{settings['before_ms']:g} ms before the trigger, leaving out spikes that were clipped or "
        "had an earlier spike in their baseline.",
    ]
    if settings.get("averaged"):
        sentences = [
            f"Averages made elsewhere were analysed with aisid {cell.versions['aisid']}. Their "
            "noise was estimated from their baselines, and resamples were drawn from that noise."
        ]
    if settings["invert_lfp"]:
        sentences.append("The polarity of the LFP was inverted.")
    if settings["clean"]:
        mains = {"off": "", "auto": "Mains hum (50 or 60 Hz, where detected) and "}
        hum = mains.get(settings["mains"], f"Mains hum ({settings['mains']} Hz) and ")
        sentences.append(
            f"{hum}{'d' if hum else 'D'}rift, fitted by least squares between spikes, "
            f"{'were' if hum else 'was'} subtracted, and spikes that had run down or coincided "
            "with an artefact were rejected."
        )
    if settings.get("reference"):
        sentences.append("The average from a recording in the bath was subtracted.")
    if settings.get("lfp_delay_us"):
        sentences.append(f"The LFP was corrected for a delay of {settings['lfp_delay_us']:g} µs.")
    sentences.append(f"Threshold was {_threshold(cell)} in the mean spike.")
    if settings["rule"] == "published":
        sentences.append(
            f"Following {_PAPER}, events beyond 5 SD of the baseline were counted; a sink that "
            "started before threshold marked the axon initial segment (AIS), a later sink an "
            "active dendrite, and a source alone a passive dendrite."
        )
    elif "steepest_slope_uv_per_v_per_s" in cell.measures:
        sentences.append(_default_rule())
    elif "threshold_method" in cell.findings:  # archives also hold results from earlier rules
        sentences.append(
            f"Sites were classified by an extension of the method of {_PAPER}. Events beyond 5 "
            "standard errors were counted, and their onset taken at 20% of their size. The LFP was "
            "regressed on dV/dt over the foot of the somatic spike. A site was on the axon initial "
            "segment (AIS) if that slope was inward and at least a third of the cell's steepest, "
            "or if its sink preceded the soma's own and was a fifth of the largest, in 95% of "
            "resamples. Where a dendrite's own field showed, it was passive if its source "
            "outweighed its sink, which came with repolarisation, and active if current flowed in "
            "sooner or faster."
        )
    else:  # the first rule went by onset alone
        sentences.append(
            f"Sites were classified by an extension of the method of {_PAPER}. Events beyond 5 "
            "standard errors were counted, and their onset taken at 20% of their size. A site was "
            "the axon initial segment (AIS) if its sink preceded threshold or the soma's own sink "
            "and was at least a fifth of the cell's deepest. Dendrites were active if current "
            "flowed in at the somatic peak, or if their sink outweighed their source. A verdict "
            "needed the agreement of 95% of resamples."
        )
    sentences.append(
        "Intervals span the central 95% of 400 resamples of the spikes, widened so that each side "
        "has at least 60% of that span."
    )
    return " ".join(sentences)


def _default_rule() -> str:
    return (
        f"Sites were classified by an extension of the method of {_PAPER}. The field of any brief "
        "current pulse was estimated from its onset and subtracted. Events beyond 5 standard "
        "errors were counted, and their onset taken at 20% of their size. The LFP was regressed on "
        "dV/dt over the foot of the somatic spike. A site was on the axon initial segment (AIS) if "
        f"the LFP fell by {LIMITS.sure_slope:g} µV per V/s or more, or if a sink of at least "
        f"{LIMITS.least_sink_uv:g} µV led the soma's own and stood out from the cell's other "
        "sites, or vanished when the pipette was lifted. Dendrites were typed by whether the field "
        "of an active or of a passive cable fitted their LFP better."
    )


def effect_methods(effect: Result) -> str:
    settle_s = effect.settings["settle_s"]
    settling = f", leaving out the first {settle_s:g} s after each change" if settle_s else ""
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
    how = (
        "by their shape and aligned half-way up the rising phase"
        if level is None
        else f"and aligned where Vm rose through {level:g} mV"
    )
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
    asked, mohm = result.settings["bridge_mohm"], result.settings["bridge_corrected_mohm"]
    if result.kind in _OF_SEVERAL_FILES and asked in ("auto", "always"):
        where = "wherever the current was known"
        if asked == "auto":
            balance, drop = ASSUMPTIONS["bridge_balance"], ASSUMPTIONS["bridge_drop"]
            where = (
                "only where the current was known and the error exceeded "
                f"{balance.limit:g} {balance.unit} or {drop.limit:g} {drop.unit}"
            )
        return f"The error of the bridge balance, {_BY_THE_JUMP}, was corrected offline {where}."
    if mohm is None:
        return "The bridge balance was not corrected offline."
    source = f", {_BY_THE_JUMP}," if isinstance(asked, str) else ""
    return f"An error of {mohm:.3g} MΩ in the bridge balance{source} was corrected offline."
