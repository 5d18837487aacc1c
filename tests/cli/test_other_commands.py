import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import typer

import aisid
from aisid.cli.help import _COMMON_FLAGS
from aisid.cli.main import application

LABELS = ["[/wash]", "<script>", "=1+1", "a/b Zelle ü 神経 $x$"]


@pytest.fixture
def labelled(run, cell):
    rows = [f"{i:04},{label},{label}" for i, label in enumerate(LABELS, 1)]
    (cell / "sites.csv").write_text("\n".join(["file,site,note", *rows]), "utf-8")
    return run("identify", cell, "--cell", "[b]c", "--each")


def exported(run, *flags):
    assert run("export", "-o", "a.csv", *flags).status == 0
    with Path("a.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_info(run, cell):
    about = run("info", cell / "0001.abf", "--json").json
    assert (about["sweeps"], about["rate_hz"], about["tags"]) == (220, 25_000, [])
    assert [(c["name"], c["unit"], c["role"]) for c in about["channels"]] == [
        ("IN 0", "mV", "Vm"),
        ("IN 1", "mV", "LFP"),
    ]
    assert "220 sweeps of 0.018 s at 25 kHz" in run("info", cell / "0001.abf").out


def test_spikes(run, cell):
    shape = run("spikes", cell / "0001.abf", "--json").json
    assert shape["n_spikes"] == len(shape["spikes"]) == 220
    assert shape["threshold_mv"] < shape["peak_mv"] and shape["half_width_ms"] > 1
    assert (
        len(run("spikes", cell / "0001.abf", "--each", "--figure", "a.png").out.splitlines()) > 220
    )
    assert len(exported(run, "--table", "spikes")) == 220


def test_the_demo_stays_out_of_the_archive(run):
    assert run("demo").out.splitlines()[:2] == [
        "simulated cell: the AIS is on the neurite 'axon'.",
        "It covers at least 20 to 47 µm from the soma.",
    ]
    assert not list(Path().iterdir())


def test_labels_stay_text_in_the_terminal_and_the_archive(run, labelled):
    for out in (labelled.out, run("show", "--cell", "[b]c").out):
        assert all(f"\n{label}: " in out for label in LABELS)
    assert [result.label for result in aisid.load()] == ["[b]c", *LABELS]
    assert "\x1b" not in run("spikes", "cell3/0001.abf", "--cell", "\x1b[2J").out


def test_labels_stay_text_in_spreadsheets(run, labelled):
    run("export", "-o", "a.xlsx")
    column = next(
        c for c in openpyxl.load_workbook("a.xlsx").active.columns if c[0].value == "label"
    )
    assert [(cell.value, cell.data_type) for cell in column[1:]] == [
        (label, "s") for label in LABELS
    ]
    assert [row["note"] for row in exported(run)] == [label.replace("=", "'=") for label in LABELS]


def test_the_page_is_self_contained_and_keeps_labels_as_text(run, labelled):
    other = aisid.Result(
        kind="from a plugin",
        label="absent",
        measures={"speed_um_per_ms": aisid.Measure(123, "µm/ms", (100, None))},
        traces={"t": aisid.load()[1].traces["vm"]},
    )
    aisid.save([other])
    assert run("report", "-o", "a.html").status == 0
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(Path("a.html").read_text("utf-8"))
    assert {*LABELS, "123 µm/ms [100 or more]"} <= set(texts)
    assert not {"script", "link"} & {tag for tag, _ in tags}
    assert [a["src"][:10] for tag, a in tags if tag == "img"] == ["data:image"] * 2
    assert "first positive peak of the third derivative" in "".join(texts)


def test_figures_have_editable_text(run, labelled):
    for form in ("svg", "pdf", "png"):
        assert run("show", "--figure", f"a.{form}").status == 0
    assert f">{LABELS[3]}: no signal</text>" in Path("a.svg").read_text("utf-8")
    assert b"FontFile2" in Path("a.pdf").read_bytes()  # TrueType, not outlines


def test_export_by_cell_and_by_measure(run, cell):
    run("identify", cell, "--tag", "genotype=wt")
    run("spikes", cell / "0001.abf")
    (row,) = exported(run, "--by", "cell")
    assert (row["cell"], row["ais_site"], row["genotype"]) == ("cell3", "0001", "wt")
    assert float(row["ais_sink_onset_high_us"]) < 0 < float(row["spikes_half_width_ms"])
    onset = next(r for r in exported(run, "--by", "measure") if r["measure"] == "sink_onset_us")
    assert (onset["value"], onset["unit"]) == (row["ais_sink_onset_us"], "µs")


def test_tags_and_exclusions_outlast_a_new_analysis(run, cell):
    run("identify", cell)
    assert run("exclude", "--label", "0002").status == 2
    assert "Did you mean 'cell3'" in run("exclude", "--cell", "cel3", "--reason", "x").err
    run("exclude", "--label", "0002", "--reason", "pipette moved")
    run("tag", "aisid-results.h5", "animal=7", "--cell", "cell3")
    run("identify", cell, "--threshold", "dvdt")
    assert [(r["label"], r["animal"]) for r in exported(run)] == [
        (f"000{i}", "7") for i in (1, 3, 4)
    ]
    assert "moved" in run("show").out
    run("exclude", "--label", "0002", "--undo")
    assert len(exported(run)) == 4


def test_a_cells_answer_does_not_rest_on_an_excluded_site(run, cell):
    run("identify", cell)
    run("exclude", "--label", "0001", "--reason", "moved")
    assert [result.kind for result in aisid.load()] == ["site"] * 3
    assert run("identify", cell, "--json").json["ais_site"] is None
    assert [result.kind for result in aisid.load()].count("cell") == 1


def test_the_newest_tag_wins_and_none_is_lost(run, cell):
    run("identify", cell, "--tag", "drug=TTX", "--tag", "animal=7")
    run("tag", "drug=none")
    run("identify", cell, "--mains", 50, "--tag", "drug=4-AP")
    assert {(row["drug"], row["animal"]) for row in exported(run)} == {("4-AP", "7")}


def test_replacing_a_cell_by_part_of_it_is_said(run, cell):
    assert "Warning" not in run("identify", cell).err
    said = " ".join(run("identify", cell / "0002.abf").err.split())
    assert "replaces the result for cell3 from 4 files" in said
    assert "Exports still list 0001, 0003" in said


def test_an_exclusion_counts_while_it_waits_beside_a_held_archive(run, cell, monkeypatch):
    run("identify", cell)
    monkeypatch.setattr("aisid.archive.writing.merge", lambda *_: "held by a notebook")
    assert "Saved beside" in run("exclude", "--label", "0001", "--reason", "moved").err
    assert run("identify", cell, "--json").json["ais_site"] is None


def test_export_overwrites_only_an_export(run, cell):
    run("identify", cell)
    assert exported(run, "--by", "cell") != exported(run)
    Path("a.csv").write_text("Time (s),Vm (mV)\n0,-60\n")
    assert run("export", "-o", "a.csv").status == 1


def headings_in(help):
    return [line[:-1] for line in help.splitlines() if line.endswith(":") and line[0] != " "]


def test_commands_are_listed_by_task_with_the_plugins_in_their_place(run):
    headings = headings_in(run("--help").out)
    assert headings[:2] == ["At the rig", "Measure a cell"]
    assert headings[-2:] == ["About aisid", "Options"]
    assert headings.index("Keep and export results") < headings.index("Statistics")


@pytest.mark.parametrize("name", _COMMON_FLAGS)
def test_a_commands_everyday_flags_come_first(run, name):
    help = run(name, "--help").out
    assert headings_in(help)[:2] == ["Arguments", "Common options"]
    common = help.partition("Common options:")[2].partition("\n\n")[0]
    listed = re.findall(r"^  (?:-o, )?(--[a-z-]+)", common, re.MULTILINE)
    assert sorted(listed) == sorted(_COMMON_FLAGS[name])


def test_every_commands_help_has_an_example_and_no_jargon(run):
    def walk(command, *words):
        done = run(*words, "--help")
        assert (done.status, "<bool>" in done.out) == (0, False)
        assert not words or f"Example: aisid {' '.join(words)}" in " ".join(done.out.split())
        inner = getattr(command, "commands", {})
        return 1 + sum(walk(inner[name], *words, name) for name in inner)

    assert walk(typer.main.get_command(application())) > 20


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_an_export_that_the_user_has_edited_is_kept(run, cell, name):
    run("identify", cell)
    run("export", "-o", name, "--label", "0001")
    run("export", "-o", name)  # only rows are added
    assert not list(Path().glob("a (old*"))
    table = pd.DataFrame(dict(aisid.read_table(name))).assign(genotype="wt")
    (table.to_csv if name == "a.csv" else table.to_excel)(name, index=False)
    run("export", "-o", name)
    (old,) = Path().glob("a (old 1).*")
    assert ("genotype" in aisid.read_table(old), "genotype" in aisid.read_table(name)) == (1, 0)


def test_a_cell_is_shown_with_its_sites_and_says_when_it_is_stale(run, cell):
    run("identify", cell)
    done = run("show", "--kind", "cell", "--figure", "a.png")
    assert (done.status, "passive dendrite" in done.out) == (0, True)
    assert "aisid reanalyse" in run("exclude", "--label", "0001", "--reason", "moved").err
    assert run("show").out.count("excluded=") == 2
