"""What a recording with the pipette lifted adds to a verdict."""

import numpy as np
import pytest

import aisid
from tests.synthetic import LFPS, SOMA, arriving, averaged, bump, field, spike


def classify(near, lifted):
    return aisid.classify(averaged(near, seed=1), lifted=averaged(lifted, seed=2))


def test_a_lone_faint_site_is_settled_either_way():
    faint = field(-0.28, 0)
    alone = aisid.classify(averaged(faint, seed=1))
    own, distant = classify(faint, 0.2 * faint), classify(faint, faint)
    assert [site.on_ais for site in (alone, own, distant)] == ["unsure", "yes", "no"]
    assert own.local_early_sink_uv.value == pytest.approx(0.8 * own.early_sink_uv.value, rel=0.2)


def test_the_difference_counts_the_noise_of_both():
    site = classify(LFPS["ais"], 0.3 * LFPS["ais"])
    near, local = (np.ptp(m.interval) for m in (site.early_sink_uv, site.local_early_sink_uv))
    assert local / near == pytest.approx(np.sqrt(2), rel=0.25)
    traces = {name: trace.values for name, trace in site.traces.items()}
    assert np.allclose(traces["difference"], traces["lfp"] - traces["lifted"], atol=0.05)


@pytest.mark.parametrize(("order", "verdict"), [(1, "passive_dendrite"), (2, "active_dendrite")])
def test_a_dendrite_in_the_somas_field_is_typed(order, verdict):
    near = SOMA + 15 * arriving(1, order)
    assert aisid.classify(averaged(near)).verdict == "undecided"
    assert classify(near, SOMA).verdict == verdict


@pytest.mark.parametrize(
    "intruder",
    [bump(-2.5, 900, 0.1) + bump(0.1, -200, 0.4), spike() + 55],
    ids=["a shock and its population spike", "crosstalk"],
)
def test_what_both_heights_share_is_taken_out(intruder):
    dendrite = LFPS["passive_dendrite"]
    assert aisid.classify(averaged(dendrite + intruder)).on_ais == "unsure"
    assert classify(dendrite + intruder, intruder).on_ais != "yes"
    assert classify(LFPS["ais"] + intruder, intruder).on_ais == "yes"


def test_swapped_files_are_pointed_out():
    assert "not swapped" in " ".join(classify(0.2 * LFPS["ais"], LFPS["ais"]).warnings)


def test_a_lift_for_no_site_is_refused():
    with pytest.raises(aisid.InputError, match="'b', which is not one of the sites"):
        aisid.classify_cell({"a": averaged()}, lifted={"b": averaged()})
