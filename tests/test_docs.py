"""The manual says what the program does.

- `console` and `python` blocks run as written, and each line shown under a command is printed.
- A figure in bold, such as **42.1 µV**, is a quotation. The last `console` block must print it.
- Any other `aisid` command, in a block or in a sentence, names a real command and real flags.
- Links lead somewhere.
"""

import os
import re
import shlex
import shutil
import textwrap

import pytest
import typer

from aisid.cli.main import application
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)

BLOCK = re.compile(r"(?ms)^ *```(\w*)\n(.*?)^ *```")
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e-\d+)?")
QUOTATION = re.compile(r"\*\*((?:[pr] = )?[-+]?\d(?!\.\s)[^*]*)\*\*")  # but not "1. A step"
DEMO = ["demo", "try"]
OF_THE_EXAMPLE = "resting "  # the command that the reader of plugins.md adds


def parts(text):
    """The language and the content of each block, and the prose between them as "prose"."""
    prose, *rest = BLOCK.split(text)
    yield "prose", prose
    for language, block, prose in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        yield language, textwrap.dedent(block).replace("\\\n", "")
        yield "prose", prose


def run_block(block, run):
    """Run the commands of a `console` block, and return all that they print."""
    before, *steps = re.split(r"(?m)^\$ ", block)
    assert not before, "A console block starts with a command, after '$ '."
    printed = ""
    for step in steps:
        command, *shown = step.splitlines()
        program, *words = shlex.split(command)
        if program == "cd":
            os.chdir(*words)
            continue
        assert program == "aisid"
        done = run(*words)
        assert done.status == 0, f"{command}\n{done.err}"
        lines = {line.rstrip() for line in (done.out + done.err).splitlines()}
        assert not set(shown) - lines - {"…", ""}, f"{command}\n{done.out}"
        printed += done.out + done.err
    return printed


def misquoted(prose, printed):
    quotations = " ".join(QUOTATION.findall(prose.replace("\N{MINUS SIGN}", "-")))
    return set(NUMBER.findall(quotations)) - set(NUMBER.findall(printed))


def commands_in(text):
    for language, content in parts(text):
        if language == "prose":
            yield from re.findall(r"`aisid\s([^`]+)`", content)
            yield from re.findall(r"(?m)^ {4,}aisid (.+)", content)
        elif language in ("text", "sh", "console", ""):
            yield from re.findall(r"(?m)^(?:\$ |.*> )?aisid (.+)", content)


def unknown_words(line, command):
    """Those of a line's words that should name a command or a flag, and do not."""
    words = re.sub(r'"[^"]*"', "TEXT", line).split()
    while hasattr(command, "commands") and words and re.fullmatch(r"[a-z][a-z-]*", words[0]):
        name = words.pop(0)
        if name not in command.commands:
            return [name]
        command = command.commands[name]
    known = {"--help", "--debug"}
    for parameter in command.params:
        known |= {*parameter.opts, *parameter.secondary_opts}
    flags = re.findall(r"(?<!\S)--?[a-z][\w-]*", " ".join(words))
    return [flag for flag in flags if flag not in known]


@pytest.fixture(scope="module")
def program():
    return typer.main.get_command(application())


@pytest.fixture(scope="module")
def _first_demo():
    return {}


@pytest.fixture
def run_quickly(run, _first_demo, tmp_path_factory):
    """Like `run`, but the demo's files, which many pages start from, are simulated only once."""

    def run_or_copy(*words):
        if list(words) != DEMO:
            return run(*words)
        if _first_demo:
            shutil.copytree(_first_demo["folder"], "try")
        else:
            done = run(*words)
            folder = shutil.copytree("try", tmp_path_factory.mktemp("demo") / "try")
            _first_demo.update(done=done, folder=folder)
        return _first_demo["done"]

    return run_or_copy


@each_page
def test_a_page_runs_and_prints_what_it_quotes(page, run_quickly):
    text = page.read_text("utf-8")
    if "$ aisid model" in text or "aisid_models import" in text:
        pytest.importorskip("neuron")
    shutil.copytree(ROOT / "recordings", "recordings")
    if "```python" in text:
        run_quickly("identify", "recordings")
    printed = ""
    for language, content in parts(text):
        if language == "python":
            exec(content, {})
        elif language == "console":
            printed = run_block(content, run_quickly)
        elif language == "prose" and printed:
            assert not misquoted(content, printed), printed


@each_page
def test_a_page_names_real_commands_and_flags(page, program):
    text = page.read_text("utf-8")
    lines = [line for line in commands_in(text) if not line.startswith(OF_THE_EXAMPLE)]
    assert not [(line, words) for line in lines if (words := unknown_words(line, program))]


@each_page
def test_a_pages_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_a_wrong_figure_is_noticed():
    prose = "It fell by **42.1 µV [36.8, 47.4]** (**p = 0.006**) to **\N{MINUS SIGN}48.3 µV**."
    assert misquoted(prose, "42.1 [36.8, 47.4]; p = 0.00629; 48.3") == {"0.006", "-48.3"}


def test_a_wrong_command_or_flag_is_noticed(program):
    text = "Run `aisid idnetify`, or `aisid show\n--cell a`.\n```text\naisid model axon --no\n```"
    assert [unknown_words(line, program) for line in commands_in(text)] == [
        ["idnetify"],
        [],
        ["--no"],
    ]
