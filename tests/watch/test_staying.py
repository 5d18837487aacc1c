"""What the live view says about staying at a site."""

import re
from dataclasses import replace

import aisid
from aisid.watch.staying import stay_or_move
from tests.synthetic import FAST, averaged, field, save


def said(lfp, n_spikes, *, recording=True):
    average = averaged(lfp, replace(FAST, spikes=n_spikes, lfp_noise_uv=40))
    cell, site = aisid.classify_cell({"a": average})
    return stay_or_move(site, cell, recording=recording)


def test_a_settled_site_is_left_with_the_advice_of_its_cell():
    assert said(field(-2.5, 0), 50).startswith("Move on: this site is settled. To confirm it")


def test_more_spikes_go_into_a_growing_file_or_else_are_pooled():
    assert re.fullmatch(r"Stay: record about \d+0 more spikes here\.", said(field(-0.45, 0), 20))
    assert said(field(-0.45, 0), 20, recording=False).endswith("to pool them with this site.")


def test_silence_needs_spikes_too():
    assert said("no_signal", 12).startswith("Stay: record about")
    assert said("no_signal", 300).startswith("This site has enough spikes, but no signal.")


def test_a_site_whose_check_has_failed_is_never_settled():
    assert "settled" not in said(field(2.5, 0), 100)  # The LFP is inverted.


def test_nobody_is_sent_away_from_a_drug(tmp_path):
    save(tmp_path / "1.abf")
    save(tmp_path / "2.abf", "no_signal", seed=1)
    (tmp_path / "sites.csv").write_text("file,condition\n1.abf,\n2.abf,TTX\n")
    cell, control, treated = aisid.identify(tmp_path)
    assert "settled" in stay_or_move(control, cell, recording=False)
    assert stay_or_move(treated, cell, recording=False).startswith("Keep the pipette still")
