"""Flags that `speed` and `stain` share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import aisid


def option(help: str, panel: str, metavar: str, check: Callable[..., Any] | None = None) -> Any:
    return typer.Option(
        help=help, rich_help_panel=panel, metavar=metavar, show_default=False, callback=check
    )


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("It should be above 0.")
    return value


def scale(given: float | None, stated: float | None, file: Path, what: str, flag: str) -> float:
    if value := given or stated:
        return float(value)
    raise aisid.InputError(
        f"{file.name} does not state its {what}, so it has no scale. Give {flag}."
    )


Paths = Annotated[
    list[Path] | None, option("ImageJ .roi or .zip, CSV or SWC; repeatable.", "Paths", "FILE")
]
Traces = Annotated[
    list[str] | None,
    option("Follow the neurite between two pixels; repeatable.", "Paths", "X,Y:X,Y"),
]
PathsInUm = Annotated[
    bool,
    typer.Option(
        "--path-um", help="The files' coordinates are µm, not pixels.", rich_help_panel="Paths"
    ),
]
PixelUm = Annotated[
    float | None, option("The size of a pixel, if the file does not say.", "Camera", "UM", positive)
]
