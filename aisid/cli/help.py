"""--help in plain text. Importing Typer's rich help takes as long as all the rest of it."""

import logging
import re
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_TYPES = re.compile(r"\s*<(bool|path|list\S*)>|\s*\[?\bx>=\d+\]?")  # Typer's notes to programmers


def _format_help(command: Any, ctx: Any, formatter: Any) -> None:
    command.format_usage(ctx, formatter)
    command.format_help_text(ctx, formatter)
    sections: dict[str, list[tuple[str, str]]] = {}

    def add(item: Any, default: str, name: str, help: str) -> None:
        panel = getattr(item, "rich_help_panel", None)
        sections.setdefault(panel if isinstance(panel, str) else default, []).append((name, help))

    for name, inner in getattr(command, "commands", {}).items():
        add(inner, "Commands", name, " ".join((inner.help or "").split("\n\n")[0].split()))
    for parameter in sorted(command.get_params(ctx), key=lambda p: p.param_type_name):
        if record := parameter.get_help_record(ctx):
            name, help = _TYPES.sub("", record[0]), re.sub(r"; x>=\d+", "", record[1])
            add(parameter, f"{parameter.param_type_name.title()}s", name, help)
    for title, rows in sections.items():
        with formatter.section(title):
            formatter.write_dl(rows, col_max=24)


class _Command(TyperCommand):
    format_help = _format_help

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warn of a flag that takes one value and is given several, since only the last counts."""
        given = [word.partition("=")[0] for word in args]
        for flag in self.params:
            if (
                not (flag.multiple or getattr(flag, "is_flag", True))
                and sum(map(given.count, flag.opts)) > 1
            ):
                logging.getLogger("aisid").warning(
                    "%s takes one value, so only the last is used.", flag.opts[0]
                )
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = super().collect_usage_pieces(ctx)
        return [re.sub(r"[{}]|\.{3}(?=\}?\.{3})", "", piece) for piece in pieces]


class _Group(TyperGroup):
    format_help = _format_help


def make_plain(app: typer.Typer) -> None:
    """Give `app` and all its commands plain-text help, unless a plugin set its own class."""
    if not isinstance(app.info.cls, type):
        app.info.cls = _Group
    for command in app.registered_commands:
        command.cls = _Command if command.cls in (None, TyperCommand) else command.cls
    for group in app.registered_groups:
        if group.typer_instance:
            make_plain(group.typer_instance)
