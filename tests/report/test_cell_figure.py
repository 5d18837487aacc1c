"""A cell's figure and its part of the page: names, conditions, scales and editable text."""

import base64
import json
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages

import aisid
from aisid.report import html, sketches
from aisid.report.notebook import figure_of
from aisid.report.site_names import SiteNames

RECORDINGS = Path(__file__).parents[2] / "recordings"
SHEET = """file,cell,site,neurite,distance_um,condition
simulated_1.abf,cell10,,basal,100,
simulated_4.abf,cell10,bend,axon,35,
simulated_3.abf,cell10,bend,axon,35,TTX
simulated_6.abf,cell10,,axon,110,
simulated_5.abf,cell2,spot10,,,
simulated_2.abf,cell2,spot9,,,
"""
FILES = [RECORDINGS / row.split(",")[0] for row in SHEET.splitlines()[1:]]


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    sheet = tmp_path_factory.mktemp("day") / "sites.csv"
    sheet.write_text(SHEET)
    return aisid.identify(FILES, sheet=sheet)


def lfp_axes(figure):
    return [ax for ax in figure.axes if ax.get_ylabel() == "LFP (µV)"]


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def n_axes_reaching_the_ais(svg):
    """The sinks on the AIS are about 100 µV deep, and no other reaches 20."""
    return texts_of(svg).count("\N{MINUS SIGN}100")


def test_a_figure_names_each_site_its_condition_and_its_bands(day):
    figure = day["cell10"].plot()
    assert [ax.get_title("right").split(":")[0] for ax in lfp_axes(figure)] == [
        "bend (axon, 35 µm), control",
        "bend (axon, 35 µm), TTX",
        "axon, 110 µm (simulated_6), control",
        "basal, 100 µm (simulated_1), control",
    ]
    assert figure.get_suptitle().startswith("cell10: the AIS is on the neurite 'axon'.\n")
    assert "95% interval of the onset" in figure.legends[0].get_texts()[0].get_text()


def test_a_site_that_is_labelled_after_its_first_file_has_one_name_in_every_condition():
    Path("sites.csv").write_text(SHEET.replace("bend", "simulated_4"))
    _, *sites = aisid.identify(FILES[1:3], sheet="sites.csv")
    names = SiteNames(sites)
    assert [names.name(site) for site in sites] == ["axon, 35 µm (simulated_4)"] * 2


def test_the_profile_of_the_axon_leaves_out_other_conditions(day):
    (onsets,) = (ax for ax in day["cell10"].plot().axes if ax.get_ylabel() == "Sink onset (µs)")
    assert [bar.lines[0].get_xdata()[0] for bar in onsets.containers] == [35, 110]
    assert onsets.get_title() == "Condition: control"


def test_one_distance_gives_no_initiation_site_anywhere(day, run):
    figure = day["cell10"].plot()
    assert "only one distance" in figure.get_suptitle()
    assert not any(ax.patches for ax in figure.axes if ax.get_ylabel() == "Sink (µV)")
    aisid.save(day, "a.h5")
    assert "only one distance" in run("show", "a.h5", "--cell", "cell10").out
    cell = json.loads(run("show", "a.h5", "--label", "cell10", "--json").out)["results"][0]
    assert cell["initiation_um"] is None
    assert "only one distance" in cell["missing"]["initiation_um"]


def test_sites_share_a_scale_that_holds_every_trace(day):
    axes = lfp_axes(day["cell10"].plot())
    ((low, high),) = {ax.get_ylim() for ax in axes}
    assert all(low < ax.dataLim.ymin and ax.dataLim.ymax < high for ax in axes)
    assert "sink 18 µV" in axes[-1].get_title("right")
    *_, faint = lfp_axes(figure_of(day["cell10"], day, own_scales=True))
    assert -25 < faint.get_ylim()[0] < -17


@pytest.mark.parametrize(("flags", "n_reaching"), [((), 2), (("--own-scales",), 1)])
def test_the_flag_gives_sites_their_own_scales(flags, n_reaching, run):
    files = [RECORDINGS / "simulated_1.abf", RECORDINGS / "simulated_3.abf"]
    run("identify", *files, "--figure", "a.svg", *flags)
    assert n_axes_reaching_the_ais(Path("a.svg").read_bytes()) == n_reaching
    run("report", "-o", "a.html", *flags)
    (content,) = re.findall(r'base64,([^"]+)"', Path("a.html").read_text("utf-8"))
    assert n_axes_reaching_the_ais(base64.b64decode(content)) == n_reaching


@pytest.mark.parametrize(("own_scales", "n_scales"), [(False, 1), (True, 4)])
def test_sketches_share_a_scale_too(own_scales, n_scales, day):
    sites = [site for site in day if site.kind == "site" and site.cell == "cell10"]
    _, *drawn = sketches.sketches_of_sites(day["cell10"], sites, own_scales=own_scales)
    assert len({(sketch.top, sketch.bottom) for sketch in drawn}) == n_scales
    assert drawn[1].title == "bend (axon, 35 µm), TTX: AIS"


def test_the_page_lists_cells_and_sites_by_name_with_their_conditions(day):
    page = html.page("day", day, [], brief=True)
    assert re.findall("<h2>(cell.*)</h2>", page) == ["cell2", "cell10"]
    assert re.findall('"site">(spot.*?)<', page) == ["spot9", "spot10"]
    assert "bend (axon, 35 µm)</td><td>TTX</td>" in page
    assert "<td>bend (axon, 35 µm), control</td>" in page
    assert page.count("<th>Condition</th>") == 1


def test_a_figure_of_spikes_names_its_cell_and_condition(run):
    run("spikes", FILES[0], "--cell", "c3", "--tag", "Condition=TTX", "--figure", "a.svg")
    assert "c3, simulated_1, TTX: mean of 300 spikes" in texts_of(Path("a.svg").read_bytes())


@pytest.fixture
def plain():
    trace = aisid.Trace(values=np.arange(2.0), unit="mV", start=0, step=1)
    return aisid.Result(kind="mine", label="a label", traces={"vm": trace})


def test_text_stays_editable_when_a_figure_is_saved_from_python(day, plain):
    for result in (day["cell2"], replace(plain, cell="cell2")):
        figure = result.plot()
        figure.savefig("a.svg")
        figure.savefig(fname="a.pdf")
        assert any("cell2" in text for text in texts_of(Path("a.svg").read_bytes()))
        pdf = Path("a.pdf").read_bytes()
        assert (b"/CIDFontType2" in pdf, b"/Type3" in pdf) == (True, False)
    assert mpl.rcParams["pdf.fonttype"] == mpl.rcParamsDefault["pdf.fonttype"]


def test_a_pdf_of_many_pages_gets_text_in_the_encoding_of_its_fonts(plain):
    with mpl.rc_context({"pdf.compression": 0}), PdfPages("a.pdf") as pages:
        pages.savefig(plain.plot())
    pdf = Path("a.pdf").read_bytes()
    has_two_byte_text = b"(\0" in pdf  # which only a TrueType font can show
    assert (b"/Type3" in pdf, has_two_byte_text) == (True, False)
