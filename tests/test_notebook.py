"""What the results of the Python functions do in a notebook."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import aisid
from aisid_imaging import measure_speed, measure_stain
from aisid_models.abf import write_abf
from aisid_morphology import measure_tree
from aisid_statistics import correlate


def test_results_are_a_list_that_is_also_indexed_by_label(results):
    cell, *sites = results
    assert isinstance(results, list)
    assert (results.cell, results.sites, results[1:]) == (cell, sites, sites)
    assert results["simulated_4"] is results[cell.cell, "simulated_4"] is sites[3]
    assert results.sites["simulated_4"] is sites[3]
    assert ("simulated_4" in results, "other" in results, cell in results) == (True, False, True)
    with pytest.raises(KeyError, match="Did you mean 'simulated_4'"):
        results["simulated 4"]


def test_a_label_that_two_cells_share_needs_the_cell(results):
    both = aisid.Results([*results, *(replace(result, cell="other") for result in results)])
    assert both["other", "simulated_4"].cell == "other"
    with pytest.raises(KeyError, match=r"Index by \[cell, label\]"):
        both["simulated_4"]
    with pytest.raises(aisid.InputError, match="2 cells"):
        _ = both.cell


def test_they_show_as_tables_in_which_text_stays_text(results):
    rows = [line.split() for line in repr(results).splitlines()]
    assert ["site", "verdict", "on_ais"] in [row[:3] for row in rows]
    assert ["simulated_4", "ais", "yes"] in [row[:3] for row in rows]
    html = aisid.Results([replace(results[1], label="<b>")])._repr_html_()
    assert "<td>&lt;b&gt;</td>" in html


def without_spikes(path):
    return write_abf(path, np.random.default_rng(0).normal((-65, 0), 0.1, (3, 500, 2)), 25_000)


def test_a_file_without_spikes_costs_only_itself(cell, caplog):
    without_spikes(cell / "0005.abf")
    with caplog.at_level(logging.ERROR, "aisid"):
        results = aisid.identify(cell)
    assert (results.cell.ais_site, len(results.sites)) == ("0001", 4)
    assert [str(error) for error in results.errors] == caplog.messages
    assert "0005.abf" in caplog.messages[0]
    assert "error: 0005.abf" in repr(results)
    with pytest.raises(KeyError, match=r"These inputs failed: 0005\.abf"):
        results["0005"]


def test_it_is_raised_if_nothing_is_left_or_if_the_caller_asks(cell):
    without_spikes(cell / "0005.abf")
    with pytest.raises(aisid.InputError, match="0005"):
        aisid.identify(cell / "0005.abf")

    def stop(error):
        raise error

    with pytest.raises(aisid.InputError, match="0005"):
        aisid.identify(cell, on_error=stop)


def test_a_misspelt_option_gets_a_suggestion(cell):
    with pytest.raises(aisid.UsageError, match="Did you mean 'mains'"):
        aisid.identify(cell, main=50)


def titles(figure):
    return " ".join(
        [figure.get_suptitle(), *(ax.get_title(side) for ax in figure.axes for side in SIDES)]
    )


SIDES = ("left", "center", "right")


def test_a_cell_is_drawn_with_its_sites_and_a_site_alone(results):
    aisid.save(results, "lab.h5")
    for each in (results, aisid.load("lab.h5")):
        assert all(site.label in titles(each.cell.plot()) for site in each.sites)
    alone = results["simulated_4"].plot()
    assert ("simulated_4" in titles(alone), "simulated_5" in titles(alone)) == (True, False)
    assert alone._repr_png_().startswith(b"\x89PNG")


def test_every_other_kind_with_a_figure_gives_it(run):
    run("demo", ".")
    recording = aisid.read("electrodes/simulated_4.abf")
    changes, condition, *_ = aisid.effect("drug/simulated_cell1.abf")
    movie, path = measure_speed("movie.tif", "axon.csv", shutter="global")
    trees = aisid.to_dataframe(map(measure_tree, aisid.plugin.find_files("study", [".swc"])))
    others = [
        aisid.spike_shape(recording, aisid.find_spikes(recording)),
        measure_tree("simulated_cell.swc"),
        *measure_stain("stain.tif", "axon.csv", channels={2: "AnkG"}),
        *correlate(trees, x="abd_length_um", y="abd_segments"),
    ]
    assert all(isinstance(result.plot(), Figure) for result in others)
    assert titles(condition.plot()) == titles(changes.plot())
    assert titles(path.plot()) == titles(movie.plot())


def test_a_result_of_numbers_alone_says_that_it_has_no_figure():
    with pytest.raises(aisid.InputError, match="has no figure"):
        aisid.Result(kind="mine", label="a").plot()


def test_the_plumbing_for_plugins_keeps_its_old_names_but_is_not_offered():
    for name in aisid.plugin.__all__:
        if name in aisid.__all__:
            assert getattr(aisid, name) is getattr(aisid.plugin, name)
    assert "with_output" in aisid.__all__
    assert not set(dir(aisid)) & set(aisid.plugin.__all__)
