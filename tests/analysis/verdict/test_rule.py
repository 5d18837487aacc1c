"""The rule, on evidence that is written down and not measured."""

from dataclasses import fields, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid.analysis.resampling import Estimate
from aisid.analysis.verdict.limits import LIMITS, Limits
from aisid.analysis.verdict.rule import Scale, decide, dendrite_type
from aisid.analysis.verdict.signs import Evidence, Signs


def signs(slope=0.0, sink_uv=0.0, late=1.0, *, error=0.02, time_ms=0.3, ratio=1.0, source=1.0):
    return Signs(
        slope=Estimate(value=slope, error=error),
        sink_uv=Estimate(value=sink_uv, error=0.5),
        sink_time_ms=Estimate(value=time_ms, error=0.02),
        late_share=Estimate(value=late, error=0.01),
        shape_ratio=ratio,
        source_share=source,
    )


def site(*values, local=None, **others):
    return Evidence(near=signs(*values, **others), local=local)


QUIET = site()
STEEP = site(5, 100, 0)

# What each case shows, the sites of its cell, and the answer at the first of them.
CASES = [
    ("a steep slope needs nothing else", [site(2, 50, 0.7)], "steep_slope"),
    ("a dendrite beside a large AIS is less steep", [site(1.2, 50, 0.7)], "in_between"),
    ("a steep slope in the soma's larger sink", [site(2, 50, 1.5)], "in_between"),
    ("a slope of four standard errors counts", [site(2, 50, 0.7, error=0.5)], "steep_slope"),
    ("a slope of three does not", [site(2, 50, 0.7, error=0.67)], "in_between"),
    ("the near end of a large AIS", [site(0.5, 400, 0.7)], "deep_sink"),
    ("a dendrite that lies on a large soma", [site(0.5, 200, 0.7)], "in_between"),
    ("the AIS of a small cell", [site(0.5, 25, 0.2)], "leading_sink"),
    ("a dendrite far from a large AIS", [site(0.5, 13, 0.2)], "in_between"),
    ("too little to start a spike", [site(0.1, 7, 0.2), *[QUIET] * 3], "no_early_current"),
    ("a sink that lasts too long", [site(0.5, 25, 0.3)], "in_between"),
    ("a leading sink without a slope", [site(0.25, 25, 0.2)], "in_between"),
    ("the far end of a long AIS", [site(0, 25, 0, time_ms=-0.2)], "sink_before_take_off"),
    ("a faint AIS among four sites", [site(0.1, 15, 0.3), *[QUIET] * 3], "faint_leading_sink"),
    ("the same among three", [site(0.1, 15, 0.3), *[QUIET] * 2], "in_between"),
    ("a faint sink that lasts", [site(0.1, 15, 0.4), *[QUIET] * 3], "in_between"),
    ("an AIS that fires with the soma", [site(0.6, 40, 0.6), *[QUIET] * 3], "steepest_slope"),
    ("the sink of the soma", [site(0.1, 80, 0.6)], "no_early_current"),
    ("one of many that lie near an AIS", [site(0.5, 50, 0.2), *[site(0, 22)] * 2], "in_between"),
    ("one that stands out from those", [site(0.5, 50, 0.2), *[site(0, 12)] * 2], "leading_sink"),
    ("a quarter of the steepest slope", [site(1.25, 30, 0.2), STEEP], "leading_sink"),
    ("an eighth of it", [site(0.6, 30, 0.2), STEEP], "in_between"),
    ("the near end, beside the middle", [site(1.5, 90, 0.7), site(3, 80, 0)], "shared_slope"),
    ("a dendrite, beside the middle", [site(0.7, 90, 0.7), STEEP], "no_early_current"),
    ("a sink that a lift takes away", [site(0.2, 30, 0.6, local=signs(0.15, 20))], "own_sink"),
    ("a sink that stays", [site(0.6, 40, 0.1, local=signs(0.03, 3))], "distant_current"),
]
TYPES = [
    (site(ratio=2.5), "active_dendrite"),
    (site(ratio=1.7), "undecided"),
    (site(ratio=1.7, local=signs(ratio=1.7)), "active_dendrite"),
    (site(ratio=0.6), "passive_dendrite"),
    (site(ratio=0.9), "undecided"),
    (site(ratio=2.5, source=0.5), "active_dendrite"),
    (site(ratio=2.5, source=0.25), "undecided"),
]


def answers(limits):
    grounds = [decide(sites[0], Scale.of(sites, limits), limits) for _, sites, _ in CASES]
    return grounds + [dendrite_type(evidence, limits) for evidence, _ in TYPES]


def test_each_line_of_the_rule():
    assert answers(LIMITS) == [case[-1] for case in (*CASES, *TYPES)]


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize("name", [limit.name for limit in fields(Limits)])
def test_halving_or_doubling_any_limit_changes_an_answer(name, factor):
    changed = replace(LIMITS, **{name: factor * getattr(LIMITS, name)})
    assert answers(changed) != answers(LIMITS)


any_site = st.builds(site, st.floats(-2, 10), st.floats(-20, 600), st.floats(-1, 3))


@given(st.lists(any_site, min_size=1, max_size=5))
def test_a_failed_check_only_ever_takes_an_answer_away(sites):
    def on_ais(first):
        return decide(first, Scale.of([first, *sites[1:]], LIMITS), LIMITS).on_ais

    assert on_ais(replace(sites[0], may_be_judged=False)) == "unsure"
    assert on_ais(replace(sites[0], may_be_named=False)) != "yes"
    assert on_ais(replace(sites[0], may_be_ruled_out=False)) != "no"


def test_the_verdict_can_be_redone_from_the_archive(results):
    aisid.save(results, "cell.h5")
    cell, *sites = aisid.load("cell.h5")
    evidence = [
        Evidence.of(each.measures, each.checks, has_signal=each.verdict != "no_signal")
        for each in sites
    ]
    scale = Scale.of(evidence, LIMITS)
    assert scale.steepest_slope == -cell.steepest_slope_uv_per_v_per_s.value
    assert [decide(each, scale, LIMITS) for each in evidence] == [s.decided_by for s in sites]
