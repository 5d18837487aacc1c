"""--help in plain text, under headings. Neither of Typer's own two forms of help serves.

Its plain help (`rich_markup_mode=None`) ignores `rich_help_panel`, so that all commands, and all
flags of a command, stand in one list. It also cuts each command's summary off at one line.

Its rich help has the headings, but prints itself, so `get_help` gives the manual an empty text. It
clips long flags in a window of 60 columns, and it makes --help take half as long again.

Both show notes for programmers, such as `<list[Path]>` and `x>=1`. And Typer does not warn of a
flag that is given twice.
"""

import logging
import re
from collections import defaultdict
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

log = logging.getLogger("aisid")

# Typer's notes for programmers: beside a flag, after its help, and in the line of usage.
_TYPE_NOTE = re.compile(r"\s*<(bool|path|list\S*)>|\s*\[?\bx>=\d+\]?")
_RANGE_NOTE = re.compile(r"; x>=\d+")
_BRACES_AND_SECOND_DOTS = re.compile(r"[{}]|\.{3}(?=\}?\.{3})")  # as in {PATH...}...

_COMMON = "Common options"
_OTHER = "Other options"
# These headings come first, in this order. A plugin's own follow, and then the last ones.
_FIRST_HEADINGS = (
    "Arguments",
    _COMMON,
    "At the rig",
    "Measure a cell",
    "Movies and stains",
    "Keep and export results",
    "Statistics",
    "Models",
)
_LAST_HEADINGS = ("About aisid", "Options", _OTHER)
# The everyday flags of the core's commands. Most flags are shared by several commands, and are
# everyday ones in only some, so their own `rich_help_panel` cannot say it.
_COMMON_FLAGS = {
    "identify": ("--sheet", "--cell", "--vm", "--lfp", "--each", "--figure"),
    "watch": ("--animal", "--group", "--cell", "--vm", "--lfp"),
    "effect": ("--condition", "--settle-s", "--cell", "--figure"),
    "view": ("--from-s", "--to-s", "--sweeps", "--figure"),
    "info": ("--series", "--rate-hz", "--json"),
    "spikes": ("--vm", "--cell", "--each", "--figure"),
    "show": ("--cell", "--label", "--figure"),
    "export": ("--output", "--by", "--cell"),
    "report": ("--output", "--cell", "--full"),
    "tag": ("--cell", "--label", "--reason"),
    "exclude": ("--cell", "--label", "--reason", "--undo"),
    "rename": ("--merge",),
    "reanalyse": ("--cell", "--look-in", "--threshold", "--jobs"),
    "demo": ("--live", "--figure"),
}


def _format_help(command: Any, ctx: Any, formatter: Any) -> None:
    command.format_usage(ctx, formatter)
    _format_description(command.help or "", formatter)
    sections = defaultdict(list)
    for name, subcommand in getattr(command, "commands", {}).items():
        first_paragraph = (subcommand.help or "").split("\n\n")[0]
        summary = " ".join(first_paragraph.split())
        sections[_heading(subcommand, "Commands")].append((name, summary))
    for parameter in command.get_params(ctx):
        if record := parameter.get_help_record(ctx):
            name, help = record
            heading = _heading(parameter, f"{parameter.param_type_name.title()}s")
            if set(parameter.opts) & set(_COMMON_FLAGS.get(command.name, ())):
                heading = _COMMON
            sections[heading].append((_TYPE_NOTE.sub("", name), _RANGE_NOTE.sub("", help)))
    if _COMMON in sections and "Options" in sections:
        sections[_OTHER] = sections.pop("Options")
    for heading in sorted(sections, key=_position):
        with formatter.section(heading):
            formatter.write_dl(sections[heading], col_max=24)


def _format_description(description: str, formatter: Any) -> None:
    """An example stays on one line, so that it can be copied."""
    for paragraph in filter(None, description.split("\n\n")):
        words = " ".join(paragraph.split())
        formatter.write_paragraph()
        if words.startswith("Example:"):
            formatter.write(f"  {words}\n")
        else:
            with formatter.indentation():
                formatter.write_text(paragraph)


def _position(heading: str) -> int:
    if heading in _FIRST_HEADINGS:
        return _FIRST_HEADINGS.index(heading) - len(_FIRST_HEADINGS)
    if heading in _LAST_HEADINGS:
        return _LAST_HEADINGS.index(heading) + 1
    return 0


def _heading(item: Any, default: str) -> str:
    panel = getattr(item, "rich_help_panel", None)
    return panel if isinstance(panel, str) else default


class _Command(TyperCommand):
    format_help = _format_help

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warn of a flag that takes one value and is given several, since only the last counts."""
        given = [word.partition("=")[0] for word in args]
        for flag in self.params:
            takes_one_value = not flag.multiple and not getattr(flag, "is_flag", True)
            times_given = sum(given.count(spelling) for spelling in flag.opts)
            if takes_one_value and times_given > 1:
                log.warning("%s takes one value, so only the last is used.", flag.opts[0])
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = super().collect_usage_pieces(ctx)
        return [_BRACES_AND_SECOND_DOTS.sub("", piece) for piece in pieces]


class _Group(TyperGroup):
    format_help = _format_help


def make_plain(app: typer.Typer) -> None:
    """Give `app` and all its commands plain-text help, unless a plugin set its own class."""
    if not isinstance(app.info.cls, type):
        app.info.cls = _Group
    for command in app.registered_commands:
        if command.cls in (None, TyperCommand):
            command.cls = _Command
    for group in app.registered_groups:
        if group.typer_instance:
            make_plain(group.typer_instance)
