import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aisid_models.abf import INPUTS, Input, write_abf
from tests.synthetic import FAST, LFPS, SOMA, bump, save, sweeps


def verdicts(document):
    return {site["label"]: site["verdict"] for site in document["sites"]}


def test_the_answer_comes_first_and_fits_80_columns(run, cell):
    before = {file: file.read_bytes() for file in cell.iterdir()}
    status, out, err = run("identify", cell)
    assert (status, out.splitlines()[0]) == (0, "cell3: the AIS is at site 0001.")
    assert max(map(len, out.splitlines())) <= 80
    assert out.count("Vm: IN 0. LFP: IN 1.") == out.count(" threshold   ") == 1
    assert "0001: AIS" in out
    assert run("identify", cell, "--each").out.count(" threshold   ") == 4
    assert "Saved in aisid-results.h5" in err
    assert {file: file.read_bytes() for file in cell.iterdir()} == before


def test_a_row_shows_what_decided_and_a_site_that_is_ruled_out_says_so(run, cell):
    save(cell / "0005.abf", SOMA, seed=5)
    sites = {site["label"]: site for site in run("identify", cell, "--json").json["sites"]}
    rows = {line[:4]: " ".join(line.split()) for line in run("identify", cell).out.splitlines()[:9]}
    ais, passive = sites["0001"], sites["0003"]
    slope = "foot_slope_uv_per_v_per_s"
    assert f"slope {ais[slope]:+.2f} < -1.60 {ais['sink_onset_us']:+.0f} ±" in rows["0001"]
    assert rows["0003"].endswith(f"slope {passive[slope]:+.2f} > {ais[slope] / 5:+.2f}")
    assert "not the AIS" in rows["0005"]
    assert [site["on_ais"] for site in sites.values()] == ["yes", "no", "no", "unsure", "no"]


def test_a_check_that_fails_at_every_site_is_the_answer_and_is_said_once(run, tmp_path):
    for seed, size_uv in enumerate((700, 900)):
        save(tmp_path / f"{seed}.abf", bump(-2.5, size_uv, 0.1), seed=seed)
    out = " ".join(run("identify", tmp_path).out.split())
    assert "no verdict at 2 sites, because a check has failed" in out
    assert (out.count("swings by"), out.count("every site: The LFP swings by")) == (1, 1)


def test_the_answer_names_the_neurite_the_stretch_and_the_start_but_no_speed(run):
    out = run("demo").out
    assert out.splitlines()[2].startswith("The spike starts near 47 µm (between")
    assert "µm/ms" not in out
    (cell,) = run("demo", "--json").json["cells"]
    assert (cell["nearest_ais_um"], cell["farthest_ais_um"]) == (20, 47)
    assert cell["back_um_per_ms"] > 0


def test_the_delay_of_the_lfp_from_a_flag_or_the_settings(run, cell):
    def onset_us(*flags):
        return run("identify", cell / "0001.abf", "--json", *flags).json["sites"][0][
            "sink_onset_us"
        ]

    usual, flagged = onset_us(), onset_us("--lfp-delay-us", 90)
    (cell / "aisid.toml").write_text("lfp_delay_us = 90")
    assert onset_us() == flagged == pytest.approx(usual - 90, abs=10)
    assert run("identify", cell, "--lfp-delay-us", "nan").status == 2


def test_the_json_of_the_contract(run, cell):
    document = run("identify", cell, "--json", "--no-archive", "--tag", "drug=a=b").json
    ais, *_, bath = document["sites"]
    assert (document["ais_site"], list(verdicts(document).values())) == ("0001", list(LFPS))
    low, high = ais["sink_onset_ci_us"]
    assert low < ais["sink_onset_us"] < high < 0
    assert (ais["tags"], ais["n_spikes"] + len(ais["dropped"])) == ({"drug": "a=b"}, 220)
    assert (bath["sink_onset_us"], bath["sink_onset_ci_us"]) == (None, None)
    assert not Path("aisid-results.h5").exists()


def test_bad_files_are_named_and_the_others_reported(run, cell):
    good, data = (cell / "0001.abf").read_bytes(), sweeps(rig=replace(FAST, spikes=20))
    for name, content in {"empty": b"", "truncated": good[:9000], "ABF": b"junk" * 999}.items():
        (cell / f"{name}.abf").write_bytes(content)
    (cell / "unfinished.abf").write_bytes(good[:10] + bytes(4) + good[14:])
    write_abf(cell / "one channel.abf", data[..., :1], FAST.rate_hz, INPUTS[:1])
    write_abf(cell / "voltage clamp.abf", data, FAST.rate_hz, [Input("I", "pA", 200), INPUTS[1]])
    write_abf(cell / "no spikes.abf", data[:, :200], FAST.rate_hz)
    write_abf(cell / "clipped.abf", data * [1, 1000], FAST.rate_hz)
    done = run("identify", cell, "absent.abf", "--json")
    assert (done.status, len(done.json["sites"]), len(done.json["errors"])) == (1, 4, 9)
    for error in done.json["errors"][:-1]:
        cause, message = error.split(".abf", 1)
        assert cause in message and error in done.err
    assert "Traceback" not in done.err
    assert "Traceback" in run("identify", cell / "truncated.abf", "--debug").err


@pytest.mark.parametrize(
    "flags",
    [
        ("--rule", "mine"),
        ("--tag", "x"),
        ("--figure", "a.jpg"),
        ("--before-ms", 1),
        ("--vm-scale", 0),
    ],
)
def test_wrong_usage_exits_2(run, cell, flags):
    assert run("identify", cell, *flags).status == 2


def test_the_sheet_parts_cells_pools_sites_and_tags(run, cell):
    save(cell / "0005.abf", "ais", seed=5)
    (cell / "sites.csv").write_text(
        "file,cell,site,neurite,distance_um,drug\n0001.abf,A,axon,n1,20,TTX\n0005,A,axon,,,\n"
        "0002.abf,A,,N1,90,\n0003.abf,B,,,,\n"
    )
    done = run("identify", cell, "--json")
    assert verdicts(done.json) == {
        "axon": "ais",
        "0002": "axon",
        "0003": "passive_dendrite",
        "0004": "no_signal",
    }
    pooled = done.json["sites"][0]
    assert (pooled["n_spikes"] > 430, pooled["distance_um"], pooled["tags"]) == (
        True,
        20,
        {"drug": "TTX"},
    )
    cells = {c["cell"]: c["ais_site"] for c in done.json["cells"]}
    assert (cells, done.json["ais_site"]) == ({"A": "axon", "B": None, "cell3": None}, None)
    assert "does not list 0004.abf" in done.err


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0001,a,10\n0002,a,20", "two places"),
        ("0001,a,\n0001,b,", "twice"),
        ("0001,a,\ncopy,a,", "is a copy"),
    ],
)
def test_a_sheet_that_contradicts_itself(run, cell, rows, cause):
    shutil.copy(cell / "0001.abf", cell / "copy.abf")
    (cell / "sites.csv").write_text("file,site,distance_um\n" + rows)
    done = run("identify", cell)
    assert (done.status, cause in done.err) == (1, True)


def test_files_that_share_only_a_name_are_not_pooled(run, cell):
    Path("other").mkdir()
    shutil.copy(cell / "0002.abf", "other/0001.abf")
    document = run("identify", "*/0001.abf", cell / "0001.abf", "--json").json
    assert verdicts(document) == {"cell3/0001": "ais", "other/0001": "active_dendrite"}


def test_each_named_electrode_is_a_site(run):
    data = np.dstack([sweeps("passive_dendrite"), sweeps("ais", seed=0)[..., 1:]])
    write_abf(Path("a.abf"), data, FAST.rate_hz, [*INPUTS, Input("IN 2", "mV", 10)])
    assert "--lfp" in run("identify", "a.abf").err
    document = run("identify", "a.abf", "--lfp", 1, "--lfp", "IN 2", "--json").json
    assert verdicts(document) == {"a:1": "passive_dendrite", "a:IN 2": "ais"}
    assert len(run("show", "--json").json["results"]) == 3


def test_the_reference_is_subtracted_and_is_no_site(run, cell):
    document = run("identify", cell, "--reference", cell / "0004.abf", "--json").json
    assert list(verdicts(document).values()) == list(LFPS)[:3]
    assert document["sites"][0]["settings"]["reference"]["file"] == "0004.abf"


def test_flags_win_over_aisid_toml(run, cell):
    Path("aisid.toml").write_text("invert_lfp = true\narchive = 'lab.h5'")
    assert run("identify", cell / "0001.abf", "--json").json["ais_site"] is None
    assert (
        run("identify", cell / "0001.abf", "--no-invert-lfp", "--json").json["ais_site"] == "0001"
    )
    assert len(run("show", "--history", "--json").json["results"]) == 4
    assert Path("lab.h5").exists()


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_encoding_and_few_file_handles(encoding):
    save(Path("Δ.abf"), rig=replace(FAST, spikes=2000))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)); "
    code = limit * (os.name == "posix") + "from aisid.__main__ import run; run()"
    done = subprocess.run(
        [sys.executable, "-c", code, "identify", "Δ.abf"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": encoding},
    )
    assert done.returncode == 0
    assert b"the AIS is at site \\u0394" in done.stdout
    assert b"\\u2" not in done.stdout  # no glyph of a plot or a table


def test_jobs_change_neither_results_nor_errors(run, pytestconfig):
    Path("empty.abf").touch()
    files = [pytestconfig.rootpath / f"recordings/simulated_{i}.abf" for i in (1, 4)]
    one, two = (run("identify", *files, "empty.abf", "--json", "--jobs", n).json for n in (1, 2))
    assert (one, len(two["errors"])) == (two, 1)
