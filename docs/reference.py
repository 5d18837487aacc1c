"""A MkDocs hook, which fills the pages of reference and the table of limits from the source."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from dataclasses import fields
from importlib import import_module
from typing import Any

import typer

from aisid.analysis.verdict.limits import Limits
from aisid.cli.main import application
from aisid.data.checks import of_the_cell, of_the_lfp, of_the_patch, of_the_spike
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


def _commands(group: Any, parent: Any, words: str) -> Iterator[str]:
    for name, command in group.commands.items():
        context = typer.Context(command, parent, info_name=name, terminal_width=96)
        if hasattr(command, "commands"):
            yield from _commands(command, context, f"{words} {name}")
        else:
            yield f"## {words} {name}\n\n```text\n{command.get_help(context)}\n```"


def _functions() -> Iterator[str]:
    """List each public name under its package, for mkdocstrings to describe from its docstring."""
    for package in _PACKAGES:
        yield f"## {package}"
        module = import_module(package)
        for name in sorted(dir(module), key=lambda name: (name[0].isupper(), name)):
            if not inspect.ismodule(getattr(module, name)):
                yield f"::: {package}.{name}"


def _checks() -> Iterator[str]:
    for heading, assumptions in _CHECKS.items():
        rows = ["| Check | Its value | Limit | If it fails | Remedy |", "| --- " * 5 + "|"]
        for each in assumptions:
            limit = f"at {'least' if each.is_minimum else 'most'} {each.limit:g} {each.unit}"
            cells = (f"`{each.name}`", each.measures, limit, each.consequence, each.remedy)
            rows.append(f"| {' | '.join(cells)} |")
        yield f"## {heading}\n\n" + "\n".join(rows)


def _limits() -> str:
    rows = ["| Limit | Value | Reason |", "| --- " * 3 + "|"]
    for limit in fields(Limits):
        value = f"{limit.default:.3g} {limit.metadata['unit']}"
        rows.append(f"| `{limit.name}` | {value} | {limit.metadata['reason']} |")
    return "\n".join(rows)


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = markdown.replace("<!-- checks -->", "\n\n".join(_checks()))
    markdown = markdown.replace("<!-- limits -->", _limits())
    if "<!-- commands -->" in markdown:
        root = typer.main.get_command(application())
        return "\n\n".join(
            [markdown, *_commands(root, typer.Context(root, info_name="aisid"), "aisid")]
        )
    return "\n\n".join([markdown, *_functions()]) if "<!-- functions -->" in markdown else markdown
