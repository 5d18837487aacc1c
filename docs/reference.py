"""A MkDocs hook, which fills each marker such as `<!-- checks -->` in a page from the source."""

from __future__ import annotations

import html
import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields
from importlib import import_module
from typing import Any

import typer

from aisid.analysis.verdict.limits import Limits
from aisid.cli.main import application
from aisid.data.checks import of_the_cell, of_the_lfp, of_the_patch, of_the_spike
from aisid.data.checks.assumption import Assumption
from aisid.watch.keys import KEYS
from aisid_imaging.movies import camera_checks, timing_checks
from aisid_imaging.stains import checks as stain_checks

_PLUGINS = ("imaging", "morphology", "excitability", "statistics", "models")
_PACKAGES = ("aisid", *(f"aisid_{name}" for name in _PLUGINS), "aisid.plugin")
_CHECKS = {
    "The patch pipette": of_the_patch.ASSUMPTIONS,
    "The spikes": of_the_spike.ASSUMPTIONS,
    "The LFP": of_the_lfp.ASSUMPTIONS,
    "The cell": of_the_cell.ASSUMPTIONS,
    "The camera": camera_checks.ASSUMPTIONS,
    "The spikes in a movie": timing_checks.ASSUMPTIONS,
    "A stain": stain_checks.ASSUMPTIONS,
}

_CODE = re.compile(r"`([^`]+)`|(?<![\w-])(--[a-z][a-z-]*[a-z]|--[a-z])")  # or a flag in a sentence
_MARKDOWN = re.compile(r"[\\*_\[\]|]")
_PLACEHOLDER = re.compile(r"\{[^}]*\}")
_EXAMPLE = "Example: "


def _prose(text: str) -> str:
    """Turn the program's plain text into Markdown that shows the same, with its flags as code."""
    text = " ".join(text.split())
    pieces = []
    start = 0
    for code in _CODE.finditer(text):
        pieces += [_escaped(text[start : code.start()]), f"`{code[1] or code[2]}`"]
        start = code.end()
    return "".join(pieces) + _escaped(text[start:])


def _escaped(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", html.escape(text, quote=False))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


class _HelpAsMarkdown:
    """Takes the place of Typer's formatter, to give the words of --help in their order."""

    def __init__(self, context: typer.Context) -> None:
        self.path = context.command_path
        self.commands = getattr(context.command, "commands", {})
        self.blocks = [f"## {self.path}"]
        self.listed_commands: list[str] = []
        self._heading = ""

    def write_usage(self, program: str, arguments: str) -> None:
        self.blocks.append(f"Usage: `{program} {arguments}`")

    def write_text(self, text: str) -> None:
        self.blocks.append(_prose(text))

    def write(self, example: str) -> None:
        """Only an example is written without wrapping."""
        command = example.strip().removeprefix(_EXAMPLE).strip()
        self.blocks.append(f"Example:\n\n```text\n{command}\n```")

    def write_paragraph(self) -> None:
        """Blocks are set apart already."""

    def indentation(self) -> AbstractContextManager[None]:
        return nullcontext()

    def section(self, heading: str) -> AbstractContextManager[None]:
        self._heading = heading
        return nullcontext()

    def write_dl(self, rows: Sequence[tuple[str, str]], **_: Any) -> None:
        self.listed_commands += [name for name, _ in rows if name in self.commands]
        cells = [(self._name(name), _prose(help)) for name, help in rows if "--help" not in name]
        if cells:
            self.blocks += [f"### {self._heading}", _table(("Name", "Meaning"), cells)]

    def _name(self, name: str) -> str:
        if name in self.commands:
            return f"[`{name}`](#{self.path.replace(' ', '-')}-{name})"
        return f"`{name}`"


def _help(context: typer.Context) -> Iterator[str]:
    """The help of a command, and then that of each command that it lists."""
    page = _HelpAsMarkdown(context)
    context.command.format_help(context, page)
    yield from page.blocks
    for name in page.listed_commands:
        yield from _help(typer.Context(page.commands[name], context, info_name=name))


def _commands() -> Iterator[str]:
    return _help(typer.Context(typer.main.get_command(application()), info_name="aisid"))


def _functions() -> Iterator[str]:
    """List each public name under its package, for mkdocstrings to describe from its docstring."""
    for package in _PACKAGES:
        yield f"## {package}"
        module = import_module(package)
        for name in sorted(dir(module), key=lambda name: (name[0].isupper(), name)):
            if not inspect.ismodule(getattr(module, name)):
                yield f"::: {package}.{name}"


def _checks() -> Iterator[str]:
    """Give each check a heading of its name, so that other pages can link to it."""
    for heading, assumptions in _CHECKS.items():
        yield f"## {heading}"
        for assumption in assumptions:
            yield f"### `{assumption.name}`"
            yield _check(assumption)


def _check(assumption: Assumption) -> str:
    side = "At least" if assumption.is_minimum else "At most"
    limit = f"{side} {assumption.limit:g} {assumption.unit}".rstrip()
    facts = {
        "Value": assumption.measures,
        "Limit": f"{limit}.",
        "Warning": _PLACEHOLDER.sub("…", assumption.seen),
        "If it fails": assumption.consequence,
        "What to do": assumption.remedy,
    }
    return "\n".join(f"- **{label}:** {_prose(text)}" for label, text in facts.items())


def _limits() -> Iterator[str]:
    rows = []
    for limit in fields(Limits):
        value = f"{limit.default:.3g} {limit.metadata['unit']}"
        rows.append((f"`{limit.name}`", value, limit.metadata["reason"]))
    yield _table(("Limit", "Value", "Reason"), rows)


def _keys() -> Iterator[str]:
    rows = [(f"`{letter}`", _prose(key.help)) for letter, key in KEYS.items()]
    yield _table(("Key", "What it does"), rows)


_MARKERS = {
    "<!-- checks -->": _checks,
    "<!-- commands -->": _commands,
    "<!-- functions -->": _functions,
    "<!-- keys -->": _keys,
    "<!-- limits -->": _limits,
}


def on_page_markdown(markdown: str, **_: Any) -> str:
    for marker, blocks in _MARKERS.items():
        if marker in markdown:
            markdown = markdown.replace(marker, "\n\n".join(blocks()))
    return markdown
