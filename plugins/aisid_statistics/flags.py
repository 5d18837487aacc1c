"""How the plugin's commands declare a flag."""

from typing import Any

import typer

COMMON = "Common options"  # the heading that --help prints first


def option(help: str, metavar: str = "COLUMN", panel: str = COMMON) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)
