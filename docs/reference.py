"""A MkDocs hook, which fills the two pages of reference from the source."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import typer

from aisid.cli.main import application

_PLUGINS = ("imaging", "morphology", "excitability", "statistics", "models")


def _commands(group: Any, parent: Any, words: str) -> Iterator[str]:
    for name, command in group.commands.items():
        context = typer.Context(command, parent, info_name=name, terminal_width=96)
        if hasattr(command, "commands"):
            yield from _commands(command, context, f"{words} {name}")
        else:
            yield f"## {words} {name}\n\n```text\n{command.get_help(context)}\n```"


def _functions() -> Iterator[str]:
    for package in ("aisid", *(f"aisid_{name}" for name in _PLUGINS)):
        yield f"## {package}"
        for name in (module := import_module(package)).__all__:
            value = getattr(module, name)
            signature = inspect.signature(value) if inspect.isfunction(value) else ""
            call = f"{package}.{name}{signature}".replace("'", "")
            yield f"### {name}\n\n`{call}`\n\n{inspect.getdoc(value) or ''}"


def on_page_markdown(markdown: str, **_: Any) -> str:
    if "<!-- commands -->" in markdown:
        root = typer.main.get_command(application())
        return "\n\n".join(
            [markdown, *_commands(root, typer.Context(root, info_name="aisid"), "aisid")]
        )
    return "\n\n".join([markdown, *_functions()]) if "<!-- functions -->" in markdown else markdown
