"""The default rule's verdict on a site, and its reason in words.

The rule is applied to the average and to each resample of it. A verdict stands only if they agree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aisid.analysis.site.measuring import Site
from aisid.analysis.verdict import ais, dendrite
from aisid.data.result import Array

_AGREEMENT = 0.95  # of the resamples, to call a site the AIS or to rule it out
_POWER = 0.8  # the chance that the suggested number of spikes settles the verdict
_MOST_SPIKES = 2000  # the most that the paper averaged; a cell seldom lasts for more at each site
_PICKUP = 0.05  # µV per V/s that 10 fF between the pipettes give, through 5 MΩ


class Verdict(NamedTuple):
    verdict: str
    on_ais: str
    reason: str
    more_spikes: int | None = None
    is_lead: bool = False  # the AIS may be near


def decide(site: Site, evidence: ais.Evidence, scale: ais.Scale) -> Verdict:
    """Whether the site is on the AIS. One that is not stays `undecided` until it is `typed`."""
    if not site.field.seen:
        return Verdict(
            "no_signal",
            "unsure",
            f"Nothing stands out of the noise; an event of {site.field.limit_uv:.2g} µV would "
            "have. No signal here does not rule out the AIS: move the pipette closer.",
        )
    draws = ais.standings(evidence, scale)
    standing, agreement = str(draws[0]), _agreement(draws)
    if standing not in ("yes", "no", "noisy"):
        reason = _doubt(standing, site, evidence, scale)
        return Verdict("undecided", "unsure", reason, is_lead=standing in ("early", "inward"))
    if standing == "noisy":
        agreement = float(np.mean(draws[1:] == "no"))
    if agreement < _AGREEMENT or standing == "noisy":
        n_spikes = site.result.n_spikes.value
        more = _more_spikes(min(agreement, _AGREEMENT), n_spikes) if n_spikes else None
        advice = f"About {more} more spikes should settle it" if more else "Move the pipette closer"
        says = "show the AIS" if standing == "yes" else "rule the AIS out"
        reason = f"Only {agreement:.0%} of the resamples {says}. {advice}."
        return Verdict("undecided", "unsure", reason, more, is_lead=standing == "yes")
    if standing == "yes":
        return Verdict("ais", "yes", f"{_sink(site)}. {_foot(evidence)}.")
    return Verdict("undecided", "no", "")


def typed(site: Site, neighbours: Sequence[Site]) -> Verdict:
    """The verdict on a site that is not on the AIS."""
    others = [other.field for other in neighbours if other is not site]
    kind = dendrite.dendrite_type(site.field, others)
    return Verdict(kind or "undecided", "no", _not_the_ais(kind, site))


def _agreement(draws: Array) -> float:
    return float(np.mean(draws[1:] == draws[0]))


def _sink(site: Site) -> str:
    sink, threshold = site.field.sink, site.threshold.position[0]
    if not sink.seen:
        return "No sink stands out of the noise"
    timed = sink.since(threshold)
    onset_us, trough_us = 1e3 * timed.onset_ms[0], 1e3 * timed.peak_ms[0]
    lead_us = -1e3 * sink.since(site.marks.soma).peak_ms[0]
    return (
        f"A sink of {-sink.size_uv[0]:.3g} µV starts {abs(onset_us):.0f} µs "
        f"{'before' if onset_us < 0 else 'after'} threshold and is deepest at {trough_us:+.0f} µs, "
        f"{abs(lead_us):.0f} µs {'ahead of' if lead_us > 0 else 'after'} the soma's own"
    )


def _foot(evidence: ais.Evidence) -> str:
    slope = evidence.slope[0]
    way = "falls" if slope > 0 else "rises"
    return f"As the somatic spike begins, the LFP {way} {abs(slope):.2g} µV for each V/s of dV/dt"


def _doubt(standing: str, site: Site, evidence: ais.Evidence, scale: ais.Scale) -> str:
    if standing == "stimulus":
        return (
            f"{_sink(site)}: too early for the AIS. If it is the stimulus, fire the cell with "
            "steady current, or subtract a recording in the bath with --reference."
        )
    if standing == "filtered":
        return f"{_foot(evidence)}. That does not show the AIS, but the filter may hide it."
    if scale.found:
        return (
            f"{_sink(site)}. That is weak beside this cell's AIS: this may be one end of it, the "
            "axon beyond it, or a neurite that passes near it."
        )
    return (
        f"{_sink(site)}. {_foot(evidence)}. That is a lead, but too weak for an answer: this may "
        "be one end of the AIS, or a neurite that passes near it."
    )


def _not_the_ais(kind: str | None, site: Site) -> str:
    field = site.field
    source = f"source of {field.source.size_uv[0]:.3g} µV"
    if kind == "passive_dendrite":
        late = "; the sink comes as the soma repolarises" if field.sink.seen else ", and no sink"
        faint = field.source.size_uv[0] < _PICKUP * site.marks.upstroke.fastest_v_per_s
        unchecked = faint and not site.result.settings.get("reference")
        pickup = " Pick-up from the patch pipette can look the same; --reference takes it off."
        return f"A {source} comes with the somatic rise{late}.{pickup if unchecked else ''}"
    if kind == "active_dendrite":
        return (
            f"After a {source}, current flows in ({field.sink.size_uv[0]:.3g} µV) sooner or faster "
            "than passive membrane allows. Distal axon looks the same."
        )
    event = _sink(site) if field.sink.seen else f"A {source} comes with no sink"
    return (
        f"{event if field.sink.seen or field.source.seen else 'The only event is a late source'}. "
        "The AIS would draw more current as the spike begins. The shape does not tell active from "
        "passive, as it seldom does in the soma's field."
    )


def _more_spikes(agreement: float, n_spikes: int) -> int | None:
    """The margin, in standard errors, grows as the square root of the number of spikes."""
    from statistics import NormalDist

    z = NormalDist().inv_cdf
    margin = z(max(agreement, 0.75))  # any nearer a tie, the margin is itself all noise
    more = n_spikes * (((z(_AGREEMENT) + z(_POWER)) / margin) ** 2 - 1)
    step = int(10 ** math.floor(math.log10(more)))
    return math.ceil(more / step) * step if n_spikes + more <= _MOST_SPIKES else None
