"""Drug experiments with drawn spikes, whose changes follow from their formulas."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aisid
from aisid.report.effect_figure import effect_figure
from aisid_models.abf import INPUTS, write_abf
from tests.synthetic import FAST, bump, spike, sweeps

RIG = replace(FAST, spikes=120, lfp_noise_uv=8)
TAGS = [(119.5, "[TTX]"), (239.5, "wash")]


def control(seed=0):
    return sweeps("ais", RIG, seed)


def drug(seed=1, rig=RIG):
    """Half the sink, from a spike that is 4 mV higher up, a third smaller and three times wider."""
    return sweeps(bump(0.05, -40), rig, seed, spike(rest=-51, height=58, width=3))


def write(name, *parts, tags=(), inputs=INPUTS, period_s=1.0):
    data = np.concatenate(parts)[..., : len(inputs)]
    starts_s = period_s * np.arange(len(data))
    return write_abf(Path(name), data, RIG.rate_hz, inputs, starts_s=starts_s, tags=tags)


def change(document, condition, measure):
    return next(
        c for c in document["changes"] if (c["condition"], c["measure"]) == (condition, measure)
    )


def test_tags_give_the_conditions_and_no_changed_spike_is_dropped_as_run_down(run):
    path = write("a.abf", control(), drug(), control(2), tags=TAGS)
    found = run("effect", path, "--json", "--figure", "a.png").json
    assert [c["name"] for c in found["conditions"]] == ["baseline", "[TTX]", "wash"]
    assert min(c["n_spikes"] for c in found["conditions"]) >= 117
    assert [c["sink_uv"] for c in found["conditions"]] == pytest.approx([-80, -40, -80], abs=4)
    for measure, truth, tolerance in (("sink_uv", 40, 3), ("threshold_mv", 4, 1)):
        during, after = (change(found, name, measure) for name in ("[TTX]", "wash"))
        assert during["difference"] == pytest.approx(truth, abs=tolerance)
        assert during["difference_ci"][0] > 0
        assert after["difference_ci"][0] < 0 < after["difference_ci"][1]
    assert "[TTX] changes sink" in run("show", "--kind", "effect").out
    assert run("report", "-o", "a.html").status == 0


def test_flags_a_sheet_and_separate_files_give_the_same_change(run):
    write("whole.abf", control(), drug())
    spans = ("--condition", "control=:120", "--condition", "drug=120:")
    flagged = run("effect", "whole.abf", *spans, "--json").json
    Path("rows.csv").write_text(
        "file,Condition,from_s,to_s\nwhole,drug,120,\nwhole,control,0,120\n"
    )
    by_rows = run("effect", "whole.abf", "--sheet", "rows.csv", "--json").json
    apart = run("effect", write("control.abf", control()), write("drug.abf", drug()), "--json").json
    changes = [change(own, "drug", "sink_uv")["difference"] for own in (flagged, by_rows, apart)]
    assert changes == pytest.approx([changes[0]] * 3, abs=0.5)
    assert "without a pause" in apart["effects"][0]["warnings"][0]


def test_a_tagged_drug_stays_on_in_the_next_file_unless_that_repeats_the_trial():
    Path("sites.csv").write_text("file,site\na,tip\nb,tip\nc,tip\n")
    write("a.abf", control()[:40], drug()[:40], tags=[(39.5, "TTX")])
    write("b.abf", drug(2)[:40])
    write("c.abf", control(3)[:40], drug(4)[:40], tags=[(39.5, "TTX")])
    for second, n_spikes in (("b.abf", [40, 80]), ("c.abf", [80, 80])):
        _, *conditions = aisid.effect(["a.abf", second])
        assert [each.n_spikes.value for each in conditions] == pytest.approx(n_spikes, rel=0.1)
        assert [each.sink_uv.value for each in conditions] == pytest.approx([-80, -40], abs=4)


def test_vm_alone_with_a_change_of_firing_rate():
    data = np.concatenate([control(), control(1)])[..., :1]
    starts_s = np.r_[np.arange(120), 120 + np.arange(120) / 2]
    path = write_abf(Path("a.abf"), data, RIG.rate_hz, INPUTS[:1], starts_s=starts_s)
    effect, before, after = aisid.effect(path, conditions={"a": (0, 120), "b": (120, None)})
    assert (before.firing_hz.value, after.firing_hz.value) == pytest.approx((1, 2), rel=0.02)
    assert effect.firing_change_hz.interval[0] > 0
    assert before.sink_uv.missing == "there is no LFP"


def test_settling_leaves_out_the_start_of_each_later_condition():
    path = write("a.abf", control(), drug(), tags=TAGS[:1])
    _, before, after = aisid.effect(path, settle_s=60)
    assert (before.n_spikes.value, after.n_spikes.value) == pytest.approx((120, 60), abs=2)


def test_the_wash_in_is_drawn_and_changes_no_mean_or_interval():
    three_quarters = sweeps(bump(0.05, -60), replace(RIG, spikes=60), 3)
    path = write("a.abf", control(), three_quarters, drug(), tags=[(119.5, "drug")])
    settled = aisid.effect(path, settle_s=60)
    cut = aisid.effect(path, conditions={"baseline": (None, 119.5), "drug": (179.5, None)})
    assert settled[0].rows("changes") == cut[0].rows("changes")
    assert [each.measures for each in settled] == [each.measures for each in cut]
    assert "wash_in" not in cut[0].tables

    sink_axes = effect_figure(settled[0], settled).axes[0]
    open_circles = [line for line in sink_axes.lines if line.get_markerfacecolor() == "white"]
    time_s, sink_uv = np.concatenate([line.get_xydata() for line in open_circles]).T
    assert 120 < time_s.min() < 126
    assert 174 < time_s.max() < 180
    assert sink_uv.mean() == pytest.approx(-60, abs=3)
    (shading,) = sink_axes.patches
    assert shading.get_x() == pytest.approx(120, abs=0.5)


@pytest.mark.parametrize("n_spikes", [0, 1, 4])
def test_a_wash_in_with_hardly_a_spike_costs_no_result(run, n_spikes):
    silent = sweeps(vm=0 * spike() - 60, rig=RIG)[: 20 - n_spikes]
    path = write("a.abf", control(), drug(2)[:n_spikes], silent, drug(), tags=TAGS[:1])
    found = run("effect", path, "--settle-s", "20", "--json", "--figure", "a.png").json
    assert change(found, "[TTX]", "sink_uv")["difference"] == pytest.approx(40, abs=3)


def test_a_folder_of_cells_reaches_compare_as_pairs_and_is_never_averaged(run):
    Path("cells").mkdir()
    few = replace(RIG, spikes=30)
    for i in range(4):
        write(f"cells/{i}.abf", sweeps("ais", few, i), drug(9 + i, few), tags=[(29.5, "drug")])
    run("effect", "cells")
    found = run(
        "compare", "aisid-results.h5", "--y", "sink_uv", "--group", "condition", "--json"
    ).json
    assert (found["n"], found["settings"]["paired"]) == (4, True)
    assert found["difference"] == pytest.approx(40, abs=4)
    columns = aisid.to_dataframe(aisid.load("aisid-results.h5"), by="cell").columns
    assert "condition_drug_sink_uv" in columns
    assert "condition_sink_uv" not in columns


@pytest.mark.parametrize(
    ("spans", "status", "cause"),
    [
        (("a=0:70", "b=60:120"), 2, "overlap"),
        (("a=0:70", "b=500:600"), 1, "no spikes in the condition 'b'"),
        (("a=0:70",), 2, "at least twice"),
        (("a=9:1", "b=10:20"), 2, "ends before"),
        (("a", "b=1:2"), 2, "NAME=FROM:TO"),
        ((), 1, "no second condition"),
    ],
)
def test_bad_conditions(run, spans, status, cause):
    done = run("effect", write("a.abf", control()), *(f"--condition={span}" for span in spans))
    assert (done.status, cause in " ".join(done.err.split())) == (status, True)


def test_identify_neither_pools_conditions_nor_lets_them_compete(run):
    write("1.abf", sweeps(bump(0.05, -30), FAST))
    write("2.abf", sweeps(bump(0.05, -200), FAST, 1))
    Path("sites.csv").write_text("file,site,condition\n2,tip,drug\n1,tip,control\n")
    found = run("identify", "2.abf", "1.abf", "--json").json
    assert found["ais_site"] == "tip (control)"
    assert [(s["label"], s["verdict"]) for s in found["sites"]] == [
        ("tip (drug)", "ais"),
        ("tip (control)", "ais"),
    ]


def test_the_averages_and_their_bands_are_exported_as_columns(run):
    run("effect", write("a.abf", control(), drug(), tags=TAGS[:1]), "--cell", "c")
    run("export", "--traces", "-o", "traces.csv")
    table = pd.read_csv("traces.csv").set_index("time_from_threshold_ms")
    assert table["c_a_baseline_lfp_uv"].min() == pytest.approx(-80, abs=3)
    band = table["c_a_TTX_lfp_high_uv"] - table["c_a_TTX_lfp_low_uv"]
    assert band.median() == pytest.approx(2 * 1.98 * 8 / np.sqrt(120), rel=0.15)


def test_a_tag_after_which_the_cell_is_silent_ends_the_condition_before_it():
    silent = sweeps(vm=0 * spike() - 60, rig=RIG)
    tags = [(119.5, "drug"), (239.5, "TTX")]
    effect, before, after = aisid.effect(write("a.abf", control(), control(1), silent, tags=tags))
    assert after.firing_hz.value == pytest.approx(before.firing_hz.value, rel=0.01)
    assert "does not fire in 'TTX'" in effect.warnings[0]
    with pytest.raises(aisid.InputError, match="no spikes in the condition 'drug'"):
        aisid.effect(write("b.abf", control(), silent, tags=tags[:1]))
