"""The benchmark of verdicts counts as its tables say."""

import json

import numpy as np
import pytest

import aisid
from benchmarks import verdicts
from benchmarks.scores import ANSWERS, Tally
from tests.synthetic import LFPS, TIME_MS, spike

KINDS = {"0": "ais", "1": "active_dendrite", "2": "passive_dendrite", "3": "passive_dendrite"}
FAILED = aisid.Check(name="bridge", value=9, limit=1, passed=False)


def judged(ais_site, findings, checks=()):
    cell = aisid.Result(kind="cell", label="", findings={"ais_site": ais_site})
    sites = [
        aisid.Result(kind="site", label=str(i), findings=own, checks=checks)
        for i, own in enumerate(findings)
    ]
    return [cell, *sites]


@pytest.mark.parametrize(
    ("checks", "shares"), [((), [0.25, 0.25, 0, 0.5]), ((FAILED,), [0.25, 0.25, 0.5, 0])]
)
def test_a_wrong_answer_is_silent_unless_a_check_failed_and_a_refusal_is_unsure(checks, shares):
    tally = Tally()
    tally.add_answers("a", KINDS, judged("1", [{"on_ais": a} for a in ("no", "yes", "no")], checks))
    assert [tally.share(name) for name in ANSWERS] == shares
    assert (tally.share("AIS named"), tally.share("dendrite named")) == (0, 1)


def test_each_family_weighs_the_same():
    tally = Tally()
    for family, ais_site in (("a", "0"), ("a", "0"), ("a", "0"), ("b", None)):
        tally.add_answers(family, KINDS, judged(ais_site, []))
    assert tally.share("AIS named") == 0.5


def test_a_type_is_scored_only_where_one_was_given():
    tally, given = Tally(), ("ais", "passive_dendrite", "passive_dendrite", "undecided")
    tally.add_types("a", KINDS, judged("0", [{"verdict": verdict} for verdict in given]))
    assert tally.share("typed") == pytest.approx(2 / 3)
    assert [tally.rightly_typed(f"{kind}_dendrite") for kind in ("active", "passive")] == [0, 1]


def test_it_runs_on_a_stored_cell(tmp_path, capsys):
    kinds, kept = ["ais", "active_dendrite"], np.abs(TIME_MS + 0.005) < 12
    lfp_uv = np.array([LFPS[kind][kept] for kind in kinds])
    sites = json.dumps([{"kind": kind, "distance_um": 30} for kind in kinds])
    np.savez("drawn_1.npz", vm_mv=spike()[kept], lfp_uv=lfp_uv, lifted_uv=lfp_uv / 5, sites=sites)
    verdicts.main(["--cells", str(tmp_path)])
    out = capsys.readouterr().out
    assert "| The AIS and one dendrite | 1 | 100% | 0% |" in out
    assert ("| Pick-up through 10 fF |" in out, "shock" in out) == (True, False)
