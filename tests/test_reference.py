"""The manual's pages of reference leave out nothing that the program has."""

import inspect
import re

import pytest
import typer

from aisid.cli.main import application
from aisid.core_plugin import aisid_readers
from aisid.data.kinds import CellResult, ConditionResult, EffectResult, SiteResult, SpikesResult
from aisid.setup.settings_file import _KEYS
from aisid.watch.keys import KEYS
from docs import reference
from tests.conftest import ROOT


def page(name):
    """A page's Markdown, with what the build fills in."""
    return reference.on_page_markdown((ROOT / "docs" / f"{name}.md").read_text("utf-8"))


def section(text, heading):
    return text.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def commands(command, words="aisid"):
    yield words, command
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, f"{words} {name}")


@pytest.fixture(scope="module")
def checks():
    """The names are taken from the source, so that a whole new list of checks is noticed too."""
    files = [*ROOT.glob("aisid/**/*.py"), *ROOT.glob("plugins/aisid_*/**/*.py")]
    source = "".join(file.read_text("utf-8") for file in files)
    names = set(re.findall(r'Assumption\(\s*name="(\w+)"', source))
    assert {"lfp_polarity", "lost_frames", "spike_jitter", "stain_saturation"} <= names
    return names


def test_each_check_has_one_entry(checks):
    assert sorted(re.findall(r"(?m)^### `(\w+)`$", page("checks"))) == sorted(checks)


def test_troubleshooting_links_each_check_to_its_entry(checks):
    links = re.findall(r"\[`(\w+)`\]\(checks\.md#(\w+)\)", page("troubleshooting"))
    assert set(links) == {(name, name) for name in checks}


def test_each_command_has_a_row_for_each_flag():
    text = page("commands")
    for words, command in commands(typer.main.get_command(application())):
        names = " ".join(re.findall(r"(?m)^\| `(.*?)` \|", section(text, words)))
        for flag in command.params:
            if flag.param_type_name == "option" and not flag.hidden:
                assert set(flag.opts) <= set(re.split(r"[ ,]+", names)), words


def test_help_is_not_mistaken_for_markdown():
    shown = reference._prose("Give --where a<b|c, or *.abf.  [default: x_y]")
    assert shown == r"Give `--where` a&lt;b\|c, or \*.abf. \[default: x\_y\]"


def test_the_table_of_formats_has_the_extensions_that_are_read():
    table = page("files").split("\n## ")[0]
    assert set(re.findall(r"`(\.\w+)`", table)) == set(aisid_readers())


@pytest.mark.parametrize(
    ("heading", "kind"), [("site", SiteResult), ("cell", CellResult), ("spikes", SpikesResult)]
)
def test_each_measure_is_defined(heading, kind):
    first_column = " ".join(re.findall(r"(?m)^\|(.*?)\|", section(page("measures"), heading)))
    defined = set(re.findall(r"`(\w+)`", first_column))
    declared = {name.removeprefix("local_") for name in inspect.get_annotations(kind)}
    assert defined == declared


@pytest.mark.parametrize("kind", [ConditionResult, EffectResult])
def test_each_measure_of_an_effect_is_named(kind):
    text = section(page("measures"), "condition and effect")
    assert [name for name in inspect.get_annotations(kind) if f"`{name}`" not in text] == []


def test_each_key_of_watch_is_listed():
    assert re.findall(r"(?m)^\| `(.)` \|", page("watch")) == list(KEYS)


def test_each_setting_is_named():
    text = section(page("sheet"), "aisid.toml")
    assert [key for key in _KEYS if f"`{key}`" not in text and f"\n{key} = " not in text] == []
