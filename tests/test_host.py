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
    assert (done.status, "the AIS is at site 0001" in done.out) == (0, True)
    listed = run("plugins", "--json")  # the core's other commands do not load those of plugins
    assert (caplog.text + done.err + listed.err).count("The plugin faulty") == 1
    assert listed.json["plugins"][-1]["error"]


def wrapper(**hooks):
    marked = {name: aisid.plugin.hookimpl(wrapper=True)(hook) for name, hook in hooks.items()}
    return lambda: SimpleNamespace(**marked)


def test_wrappers_change_the_answer_of_every_hook(add, run, cell):
    def readers():
        return [*(yield), {".mine": lambda path: as_recording(sweeps())}]

    def commands(app):
        answers = yield
        app.registered_commands = [c for c in app.registered_commands if c.name != "unwanted"]
        app.command("wanted")(lambda: print("here"))
        return answers

    def measures(site):
        return [{f"{name}_too": value for name, value in each.items()} for each in (yield)]

    def view(result):
        yield
        return f"wrapped {result.kind}"

    def figure():
        drawn = yield
        if drawn:
            drawn.suptitle("a wrapped title")
        return drawn

    def methods():
        paragraph = yield
        return paragraph and f"{paragraph} It was wrapped."

    def demo():
        yield
        return [["aisid wanted"]]

    inner = plugin(
        aisid_site_measures=lambda site: {"count": site.n_spikes},
        aisid_commands=lambda app: app.command("unwanted")(lambda: None),
    )
    outer = wrapper(
        aisid_readers=readers,
        aisid_commands=commands,
        aisid_site_measures=measures,
        aisid_view=view,
        aisid_figure=figure,
        aisid_methods=methods,
        aisid_demo=demo,
    )
    add("outer", outer)
    add("inner", inner)
    Path("a.mine").write_text("x")
    assert "wrapped cell" in run("identify", "a.mine", "--figure", "cell.svg").out
    assert "a wrapped title" in Path("cell.svg").read_text("utf-8")
    assert "count_too" in aisid.load()[1].measures
    run("report", "-o", "page.html")
    assert "It was wrapped." in Path("page.html").read_text("utf-8")
    assert (run("wanted").out, run("unwanted").status) == ("here\n", 2)
    done = run("demo", "try")
    assert "aisid wanted" in done.out + done.err
    assert not any(each.error for each in installed().plugins.values())


def test_a_wrapper_in_pluggys_older_style_works_too(add, run, cell):
    @aisid.plugin.hookimpl(hookwrapper=True)
    def view():
        (yield).force_result("wrapped")

    add("older", lambda: SimpleNamespace(aisid_view=view))
    assert run("identify", cell / "0001.abf").out.split() == ["wrapped", "wrapped"]


def fails_before():
    raise ValueError
    yield


def fails_after():
    yield
    raise ValueError


def spoils_the_answer():
    yield
    return object()


def yields_twice():
    yield
    yield


@pytest.mark.parametrize("hook", ["aisid_view", "aisid_readers"])
@pytest.mark.parametrize("fault", [fails_before, fails_after, spoils_the_answer, yields_twice])
def test_a_failing_wrapper_leaves_the_answer_as_it_was(add, run, cell, hook, fault):
    add("faulty", wrapper(**{hook: fault}))
    done = run("identify", cell / "0001.abf", "--no-archive")
    assert (done.status, "the AIS is at site 0001" in done.out) == (0, True)
    assert done.err.count("The plugin faulty") == 1


@pytest.mark.parametrize("faulty", ["aisid_view", "aisid_misspelt"])
def test_no_hook_is_left_of_a_plugin_that_fails_to_load(add, faulty):
    add("faulty", plugin(aisid_methods=lambda: "left behind", **{faulty: lambda unknown: None}))
    assert installed().first("aisid_methods", str, result=aisid.Result(kind="x", label="")) is None
    assert installed().plugins["faulty"].hooks == ()
