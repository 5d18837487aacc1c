import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import aisid
from aisid.options import Options
from aisid.plugin_host import installed
from aisid.watch.experiment import Experiment
from tests.synthetic import as_recording, sweeps

EXAMPLE = Path(__file__).parents[1] / "plugins/example/aisid_example.py"


@pytest.fixture
def add():
    installed.cache_clear()
    yield lambda name, load: installed().add(name, "1.0", load)
    installed.cache_clear()


def plugin(**hooks):
    return lambda: SimpleNamespace(**{name: aisid.hookimpl(hook) for name, hook in hooks.items()})


def test_the_example_works_and_its_results_outlive_it(add, run, cell):
    add("example", plugin(aisid_commands=runpy.run_path(str(EXAMPLE))["aisid_commands"]))
    done = run("rate", cell / "0001.abf", "absent.abf", "--json", "--cell", "c")
    assert (done.status, done.json["results"][0]["rate_hz"]) == (1, pytest.approx(1000 / 18))
    installed.cache_clear()
    assert "55.6 Hz" in run("show", "--kind", "rate").out


def test_the_examples_measure_is_shown_archived_and_exported_and_outlives_it(add, run, cell):
    hook = runpy.run_path(str(EXAMPLE))["aisid_site_measures"]
    add("example", plugin(aisid_site_measures=hook))
    assert "peak to peak" in run("identify", cell).out
    (ais, *_) = (result for result in aisid.load() if result.kind == "site")
    assert ais.peak_to_peak_uv.value == pytest.approx(80, abs=5)  # the size of the drawn sink
    assert ais.versions["plugin example"] == "1.0"
    installed.cache_clear()
    assert "peak to peak: 8" in " ".join(run("show", "--label", "0001").out.split())
    run("export", "-o", "sites.csv")
    assert "peak_to_peak_uv" in aisid.read_table("sites.csv")


def test_watch_has_a_plugins_measures_too(add, cell):
    add("mine", plugin(aisid_site_measures=lambda site: {"twice": site.n_spikes}))
    experiment = Experiment(cell, Options())
    update = next(filter(None, map(experiment.step, range(20))))
    assert update.results[1].twice == update.results[1].n_spikes


def test_a_plugin_adds_a_reader_and_a_view(add, run):
    readers = {".mine": lambda path: as_recording(sweeps())}
    add("mine", plugin(aisid_readers=lambda: readers, aisid_view=lambda result: result.kind + "!"))
    Path("a.mine").write_text("x")
    assert run("identify", ".").out.split() == ["cell!", "site!"]


def bad_command(app):
    def command(value: "no_such_type"):  # noqa: F821
        pass

    app.command()(command)


@pytest.mark.parametrize(
    "load",
    [
        lambda: 1 / 0,
        plugin(aisid_misspelt=lambda: None),
        plugin(aisid_view=lambda unknown: None),
        plugin(aisid_view=lambda result: 1 / 0),
        plugin(aisid_view=lambda result: object()),
        plugin(aisid_readers=lambda: ["not a mapping"]),
        plugin(aisid_commands=bad_command),
        plugin(aisid_site_measures=lambda: {"size_uv": 3.0}),
        plugin(aisid_site_measures=lambda: {"threshold_mv": aisid.Measure(0)}),
        plugin(aisid_site_measures=lambda: {"verdict": aisid.Measure(0)}),
    ],
)
def test_a_failing_plugin_costs_one_warning(add, run, cell, caplog, load):
    add("faulty", load)
    done = run("identify", cell)
    assert (done.status, "the AIS is at 0001" in done.out) == (0, True)
    listed = run("plugins", "--json")  # the core's other commands do not load those of plugins
    assert (caplog.text + done.err + listed.err).count("The plugin faulty") == 1
    assert listed.json["plugins"][-1]["error"]
