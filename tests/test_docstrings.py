"""Each public function describes itself in numpy's style, with an example that runs."""

import doctest
import inspect
import re
import shutil
from importlib import import_module

import pytest

from aisid.cli.main import main

PLUGINS = ("excitability", "imaging", "models", "morphology", "statistics")
PACKAGES = ("aisid.plugin", "aisid", *(f"aisid_{name}" for name in PLUGINS))


def public_functions():
    """The functions and methods, each under the first of its public names."""
    names = {}
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                names.setdefault(value, f"{package}.{name}")
            elif inspect.isclass(value):
                for member, method in inspect.getmembers(value, inspect.isroutine):
                    function = getattr(method, "__func__", method)
                    if inspect.isfunction(function) and not member.startswith("_"):
                        names.setdefault(function, f"{package}.{name}.{member}")
    return {name: function for function, name in names.items()}


FUNCTIONS = public_functions()


def section(text, heading):
    found = re.search(rf"(?ms)^{heading}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", text)
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_describes_each_parameter_and_what_it_returns(name):
    function = FUNCTIONS[name]
    text = inspect.getdoc(function)
    signature = inspect.signature(function)
    headings = re.findall(r"(?m)^(\S.*?)(?: :.*)?\n    \S", section(text, "Parameters"))
    described = {word.strip("* ") for heading in headings for word in heading.split(",")}
    assert described == set(signature.parameters) - {"self", "cls"}
    if signature.return_annotation not in (None, "None"):
        assert section(text, "Returns") or section(text, "Yields")


@pytest.fixture(scope="module")
def demo_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "try"
    with pytest.raises(SystemExit):
        main(["demo", str(folder)])
    return folder


@pytest.mark.parametrize("name", FUNCTIONS)
def test_its_example_runs_among_the_files_of_the_demo(name, demo_files, tmp_path):
    if name.startswith("aisid_models"):
        pytest.importorskip("neuron")
    shutil.copytree(demo_files, tmp_path, dirs_exist_ok=True)
    text = section(inspect.getdoc(FUNCTIONS[name]), "Examples")
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed
