"""Imports point one way, as docs/architecture.md draws it."""

import ast
import importlib
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.conftest import ROOT

LAYERS = (
    "errors",
    "data",
    "options",
    "files",
    "tables",
    "analysis formats setup",
    "archive hooks",
    "plugin_host",
    "pipeline report",
    "core_plugin watch",
    "cli",
    "plugin",
    "__init__ __main__",
)
LEVEL = {name: i for i, layer in enumerate(LAYERS) for name in layer.split()}
PLUGINS_USED = {
    "aisid_imaging": {"aisid_morphology"},
    "aisid_models": {"aisid_imaging", "aisid_morphology"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_the_core_imports_downward_and_knows_no_plugin():
    upward = set()
    for path in (ROOT / "aisid").rglob("*.py"):
        layer = path.relative_to(ROOT).with_suffix("").parts[1]
        for package, *inner in imports(path):
            assert not package.startswith("aisid_"), path
            if package == "aisid" and inner and inner[0] != layer:
                above = LEVEL[inner[0]] - LEVEL[layer]
                if above > 0 or (above == 0 and inner[0] != "errors" and layer != "__main__"):
                    upward.add((layer, inner[0]))
    # The core registers as the first plugin, and `Result.plot` calls for its figure on demand.
    assert upward == {("plugin_host", "core_plugin"), ("data", "report")}


def test_each_step_of_the_analysis_imports_only_earlier_steps():
    steps = ["spikes", "average", "site", "verdict", "effect"]
    for path in (ROOT / "aisid/analysis").rglob("*.py"):
        allowed = steps[: steps.index(path.parent.name) + 1] if path.parent.name in steps else []
        used = {names[2] for names in imports(path) if names[:2] == ["aisid", "analysis"]}
        assert used & set(steps) <= set(allowed), path


@pytest.mark.parametrize("folder", sorted((ROOT / "plugins").glob("[a-z]*")), ids=lambda p: p.name)
def test_plugins_use_the_public_api_alone(folder):
    allowed = {folder.name, *PLUGINS_USED.get(folder.name, ())}
    for path in folder.rglob("*.py"):
        for package, *inner in imports(path):
            assert not package.startswith("aisid_") or package in allowed, path
            if package in ("aisid", *allowed) and package != folder.name:
                assert set(inner) <= set(importlib.import_module(package).__all__), path


def test_starting_imports_nothing_heavy():
    code = "import sys, aisid.cli.main as m; m.application(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "aisid_imaging.plugin" in loaded
    assert not {"numpy", "neo", "h5py", "matplotlib"} & set(loaded.split())


def test_no_windows_install_needs_neuron():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    needed = [Requirement(text) for own in extras.values() for text in own]
    (neuron,) = (requirement for requirement in needed if requirement.name == "neuron")
    assert [neuron.marker.evaluate({"sys_platform": name}) for name in ("win32", "linux")] == [
        False,
        True,
    ]
