"""How the plugin's commands declare a flag."""

from typing import Any

import typer


def option(help: str, metavar: str = "COLUMN", panel: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)
