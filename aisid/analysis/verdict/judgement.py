"""Apply a rule to one site, and work out how many more spikes would settle a doubt."""

from __future__ import annotations

import math
from dataclasses import dataclass

from aisid.analysis.site.measuring import Site
from aisid.analysis.site.published_rule import published_verdict
from aisid.analysis.verdict import rule
from aisid.analysis.verdict.limits import Limits
from aisid.analysis.verdict.reasons import explain
from aisid.analysis.verdict.signs import Evidence
from aisid.data.checks.check import has_failed
from aisid.data.findings import Ground, OnAis, Verdict

_FIRST_SPIKES = 20  # enough for a loud AIS
_MOST_SPIKES = 2000  # the most that the paper averaged; a cell seldom lasts for more at each site
# A value that only just passes its limit on average does so half of the time. Twice the spikes
# make that about four times in five.
_MARGIN = 2.0
_GROWTH = 1.25  # from one number of spikes that is tried to the next


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """What a rule says of one site."""

    verdict: Verdict
    on_ais: OnAis
    ground: Ground
    reason: str
    evidence: str = ""  # the number that decided and its limit, in a few words
    more_spikes: int | None = None  # how many more should settle `on_ais`


def by_the_published_rule(site: Site) -> Judgement:
    """Judge by whether the first sink starts before threshold, as the paper does."""
    position = site.marks.threshold.position
    if math.isnan(position.estimate):
        position = site.marks.take_off_draws
    limit_uv = site.result.detection_limit_uv.value or 0.0
    verdict, reason = published_verdict(
        site.sink.since(position), site.source.since(position), limit_uv
    )
    on_ais = {Verdict.AIS: OnAis.YES, Verdict.NO_SIGNAL: OnAis.UNSURE}.get(verdict, OnAis.NO)
    return Judgement(verdict=verdict, on_ais=on_ais, ground=Ground.PUBLISHED_RULE, reason=reason)


def by_the_default_rule(
    site: Site, evidence: Evidence, scale: rule.Scale, limits: Limits
) -> Judgement:
    """Decide whether the site is on the AIS, type it if it is not, and give the reason."""
    ground = rule.decide(evidence, scale, limits)
    verdict = Verdict.UNDECIDED
    if ground.on_ais is OnAis.YES:
        verdict = Verdict.AIS
    elif ground.on_ais is OnAis.NO:
        verdict = rule.dendrite_type(evidence, limits)
    elif ground is Ground.NO_SIGNAL:
        verdict = Verdict.NO_SIGNAL
    more_spikes = _more_spikes(site, ground, evidence, scale, limits)
    words = explain(site.result, ground, verdict, evidence, scale, limits)
    return Judgement(
        verdict=verdict,
        on_ais=ground.on_ais,
        ground=ground,
        reason=words.reason,
        evidence=words.evidence,
        more_spikes=more_spikes,
    )


def _more_spikes(
    site: Site, ground: Ground, evidence: Evidence, scale: rule.Scale, limits: Limits
) -> int | None:
    """Estimate how many more spikes would settle a doubt, or None if no likely number would.

    The rule is tried with the smaller errors that ever more spikes would give, until it decides.
    """
    n_spikes = site.result.n_spikes.value
    if not n_spikes:
        return None
    if has_failed(site.result.checks, "spikes_averaged"):
        return _FIRST_SPIKES
    if ground is not Ground.IN_BETWEEN:
        return None
    total = _GROWTH * n_spikes
    while _MARGIN * total <= _MOST_SPIKES:
        surer = evidence.with_errors_times(math.sqrt(n_spikes / total))
        if rule.decide(surer, scale, limits).on_ais is not OnAis.UNSURE:
            return _rounded_up(_MARGIN * total - n_spikes)
        total *= _GROWTH
    return None


def _rounded_up(number: float) -> int:
    """Round up to one significant digit, so that 230 becomes 300."""
    step = 10 ** math.floor(math.log10(number))
    return int(math.ceil(number / step) * step)
