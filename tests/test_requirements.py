"""pyproject.toml lists what the code imports, and asks only for what can be installed."""

import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.conftest import ROOT
from tests.test_imports import imports

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS_FOR_USERS = ("formats", "microscopes", "models", "nwb")
DISTRIBUTIONS = {"PIL": "pillow", "lazy_loader": "lazy-loader"}  # where the two names differ
ONLY_FOR_TYPE_CHECKERS = {"typing_extensions"}


def requirements(*extras):
    texts = list(PROJECT["dependencies"])
    for extra in extras:
        texts += PROJECT["optional-dependencies"][extra]
    listed = [Requirement(text) for text in texts]
    return {each.name: each for each in listed if each.name != "aisid"}


def libraries(*patterns):
    paths = [path for pattern in patterns for path in ROOT.glob(pattern)]
    modules = {names[0] for path in paths for names in imports(path)}
    modules -= sys.stdlib_module_names | ONLY_FOR_TYPE_CHECKERS | {"benchmarks", "docs", "tests"}
    return {DISTRIBUTIONS.get(name, name) for name in modules if not name.startswith("aisid")}


def test_every_library_that_the_code_imports_is_declared():
    imported = libraries("aisid/**/*.py", "plugins/aisid_*/**/*.py")
    assert "numpy" in imported
    assert imported <= set(requirements(*EXTRAS_FOR_USERS))


def test_every_library_that_the_tests_import_is_declared():
    assert libraries("tests/**/*.py") <= set(requirements(*EXTRAS_FOR_USERS, "test"))


def test_every_library_has_a_lowest_version():
    for name, requirement in requirements(*EXTRAS_FOR_USERS, "test").items():
        assert ">=" in {bound.operator for bound in requirement.specifier}, name


@pytest.mark.parametrize(
    ("platform", "machine", "has_wheel"),
    [
        ("win32", "ARM64", False),
        ("win32", "AMD64", True),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", True),
        ("linux", "aarch64", True),
        ("linux", "x86_64", True),
    ],
)
def test_a_plain_install_takes_morphio_just_where_it_has_a_wheel(platform, machine, has_wheel):
    marker = requirements()["morphio"].marker
    assert marker.evaluate({"sys_platform": platform, "platform_machine": machine}) == has_wheel


def test_without_morphio_only_neurolucida_files_are_refused(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "morphio", None)
    Path("a.asc").write_text("((Axon) (0 0 0 1) (40 0 0 1))")
    Path("b.swc").write_text("1 1 0 0 0 5 -1\n2 2 5 0 0 1 1\n3 2 45 0 0 1 2\n")
    done = run("morph", "a.asc", "b.swc", "--json")
    assert done.status == 1
    assert "a.asc is Neurolucida ASC and needs MorphIO" in done.err
    assert [cell["axon_length_um"] for cell in done.json["cells"]] == [40]


def test_only_the_reader_of_reconstructions_imports_morphio():
    paths = [*ROOT.glob("aisid/**/*.py"), *ROOT.glob("plugins/**/*.py")]
    users = [path for path in paths if any(names[0] == "morphio" for names in imports(path))]
    assert users == [ROOT / "plugins/aisid_morphology/reading.py"]
