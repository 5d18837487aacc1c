from dataclasses import replace

import pytest
from scipy import signal

import aisid
from aisid import Place
from tests.synthetic import FAST, SOMA, averaged, bump, field, smooth_spike, spike


def judged(lfps, places=None):
    averages = {label: averaged(lfp, seed=i) for i, (label, lfp) in enumerate(lfps.items())}
    cell, *sites = aisid.classify_cell(averages, places=places)
    return cell, {site.label: site.verdict for site in sites}


def test_a_weak_early_sink_is_a_lead_and_no_answer():
    lfps = {"faint": bump(0.05, -9), "a": "active_dendrite", "b": "passive_dendrite"}
    cell, verdicts = judged(lfps)
    assert (cell.ais_site, cell.lead_site, verdicts["faint"]) == (None, "faint", "undecided")
    assert "Site faint may be near the AIS" in cell.advice
    cell, verdicts = judged(lfps | {"deep": "ais"})
    assert (cell.ais_site, verdicts["faint"], cell.warnings) == ("deep", "undecided", ())


def test_a_faint_early_sink_does_not_beat_the_near_ais():
    cell, verdicts = judged({"axon": bump(-0.1, -5), "near": field(-2.5, -1)})
    assert (cell.ais_site, verdicts["axon"]) == ("near", "undecided")


def test_a_faint_ais_is_named_with_a_warning_where_it_stands_out_among_several_sites():
    others = {str(i): field(0.05, 0.04) for i in range(3)}
    cell, _ = judged({"faint": field(-0.17, 0)} | others)
    assert (cell.ais_site, "is weak" in cell.warnings[-1]) == ("faint", True)


def test_one_site_alone_is_said_to_be_alone():
    assert "rests on one site" in judged({"a": "ais"})[0].warnings[0]


@pytest.mark.parametrize("noise_too", [True, False])
def test_a_band_pass_of_zero_phase_is_named_and_the_ais_still_found(noise_too):
    lfps = {"ais": field(-1.2, -0.3), "soma": SOMA, "source": field(0, 0.5)}
    sections = signal.butter(2, 300, "highpass", fs=1e5, output="sos")
    averages = {
        label: averaged(lfp, replace(FAST, highpass_hz=300), seed)
        if noise_too
        else averaged(signal.sosfiltfilt(sections, lfp), seed=seed)
        for seed, (label, lfp) in enumerate(lfps.items())
    }
    _, *sites = aisid.classify_cell(averages)
    assert [site.on_ais for site in sites] == ["yes", "unsure", "unsure"]
    assert all("band-pass" in " ".join(site.warnings) for site in sites)


def test_a_sites_measures_do_not_depend_on_the_other_files():
    averages = {"kink": averaged(), "smooth": averaged("no_signal", vm=smooth_spike())}
    alone = aisid.classify(averages["kink"])
    _, kink, smooth = aisid.classify_cell(averages)
    assert (kink.threshold_method, smooth.threshold_method) == ("third-derivative", "dvdt")
    assert kink.measures == alone.measures
    assert kink.traces["lfp"].start == alone.traces["lfp"].start


def test_dendrites_alone_name_no_ais():
    cell, _ = judged({"a": "active_dendrite", "b": "passive_dendrite"})
    assert cell.ais_site is None
    assert "another neurite" in cell.advice


def test_two_neurites_that_look_like_the_ais_are_both_in_doubt():
    averages = {"a": averaged(bump(0.05, -70), seed=1), "b": averaged()}
    places = {"a": Place("basal 1"), "b": Place("basal 2")}
    cell, *sites = aisid.classify_cell(averages, places=places)
    assert (cell.ais_site, [site.on_ais for site in sites]) == (None, ["unsure", "unsure"])
    assert "2 neurites look like the AIS: basal 1, basal 2" in sites[0].warnings[0]
    assert "dendritic spike" in sites[0].warnings[0]
    assert "lift the pipette" in cell.advice


def test_of_two_such_neurites_one_that_no_dendrite_could_imitate_stands():
    places = {"a": Place("basal 1"), "b": Place("basal 2")}
    cell, verdicts = judged({"a": field(-1, 0), "b": field(-2.5, 0)}, places)
    assert (cell.ais_site, verdicts["a"]) == ("b", "undecided")


def test_a_broad_sink_far_ahead_of_the_spike_may_be_a_dendritic_spike():
    site = aisid.classify(averaged(bump(0.1, -20, 0.2) + bump(0.9, -5, 0.6)))
    assert site.on_ais == "unsure"
    assert "dendritic spike could explain" in site.warnings[0]


def test_a_sink_that_grows_along_a_dendrite_leads_farther_out():
    places = {"near": Place("apical", 20), "far": Place("apical", 60), "other": Place("basal", 30)}
    lfps = {"near": field(0.05, 0.05), "far": field(-0.1, 0.05), "other": "passive_dendrite"}
    cell, _ = judged(lfps, places)
    assert (cell.ais_site, cell.lead_site) == (None, "far")
    assert "the axon may leave that neurite" in cell.advice


def test_files_of_different_cells():
    cell, *_ = aisid.classify_cell({"a": averaged(), "b": averaged(vm=spike(width=2))})
    assert "different cells" in cell.warnings[0]


def test_the_map_gives_back_the_site_and_speeds_that_were_drawn():
    def lfp(distance_um):  # from 40 µm, back at 100 µm/ms and forward at 200
        delay_ms = max((40 - distance_um) / 100, (distance_um - 40) / 200)
        return bump(delay_ms, -80 if distance_um <= 50 else -12)

    places = {str(d): Place("axon", d) for d in (20, 30, 40, 50, 120, 200)}
    lfps = {label: lfp(place.distance_um) for label, place in places.items()}
    cell, verdicts = judged(lfps | {"d": "active_dendrite"}, places | {"d": Place("other", 150)})
    assert list(verdicts.values()) == ["ais"] * 4 + ["axon"] * 2 + ["active_dendrite"]
    assert (cell.initiation_um.value, cell.initiation_um.interval) == (40, (35, 45))
    assert cell.back_um_per_ms.value == pytest.approx(100, rel=0.1)
    assert cell.forward_um_per_ms.value == pytest.approx(200, rel=0.1)


def test_an_initiation_site_at_the_last_site_is_open_ended():
    places = {"a": Place("axon", 10), "b": Place("axon", 20)}
    cell, _ = judged({"a": bump(0.15, -80), "b": bump(0, -80)}, places)
    assert cell.initiation_um.interval == (15, None)
    assert "'axon' at 30 µm" in cell.advice


@pytest.mark.parametrize(
    ("ais_um", "others_um", "advised"),
    [
        ((30,), (), "'axon' at 40 µm"),
        ((30, 30), (), "'axon' at 40 µm"),
        ((30,), (120,), "'axon' at 40 µm"),
        ((30,), (36,), "'axon' at 20 µm"),
        ((30,), (22, 46), "'axon' at 38 µm"),
        ((30,), (24, 36), "too close together for another"),
    ],
)
def test_the_ais_at_one_distance_gives_no_initiation_site(ais_um, others_um, advised):
    lfps = [bump(0, -80)] * len(ais_um) + [bump(0.6, -12)] * len(others_um)
    places = {str(i): Place("axon", um) for i, um in enumerate((*ais_um, *others_um))}
    cell, verdicts = judged(dict(zip(places, lfps, strict=True)), places)
    assert list(verdicts.values()).count("ais") == len(ais_um)
    assert (cell.initiation_um.value, cell.initiation_um.interval) == (None, None)
    assert cell.initiation_um.missing == "the AIS shows at only one distance, 30 µm"
    assert (cell.nearest_ais_um.value, cell.forward_um_per_ms.value) == (30, None)
    assert advised in cell.advice


def test_the_simulated_cell_gets_the_verdicts_of_its_anatomy(results):
    cell, *sites = results
    for site in sites:
        truth = site.tags["simulated_as"].lower().replace(" ", "_").replace("bath", "no_signal")
        assert site.verdict == truth
    low, high = cell.initiation_um.interval
    assert 15 < low < high < 60  # recordings/README.md
