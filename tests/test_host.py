import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import aisid
from aisid.plugin_host import installed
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
    ],
)
def test_a_failing_plugin_costs_one_warning(add, run, cell, caplog, load):
    add("faulty", load)
    done = run("identify", cell)
    assert (done.status, "the AIS is at 0001" in done.out) == (0, True)
    assert (caplog.text + done.err).count("The plugin faulty") == 1
    assert run("plugins", "--json").json["plugins"][-1]["error"]
