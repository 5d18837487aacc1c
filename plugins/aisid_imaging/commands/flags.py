"""Flags that `speed` and `stain` share."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import aisid

COMMON = "Common options"  # the heading that --help prints first


def option(help: str, panel: str, metavar: str) -> Any:
    return typer.Option(help=help, rich_help_panel=panel, metavar=metavar, show_default=False)


def numbers(text: str, n: int, form: str) -> list[float]:
    """Read `n` numbers between commas or colons. `form` shows the user how to write them."""
    found = re.split(r"\s*[,:]\s*", text.strip())
    if len(found) != n or not all(re.fullmatch(r"-?\d+\.?\d*|-?\.\d+", item) for item in found):
        raise aisid.InputError(f"{text!r} is not in the form {form}.")
    return [float(item) for item in found]


def numbers_if_given(text: str | None, n: int, form: str) -> list[float] | None:
    if not text:
        return None
    return numbers(text, n, form)


def trace_ends(texts: list[str] | None) -> list[list[float]]:
    return [numbers(text, 4, "--trace X,Y:X,Y") for text in texts or ()]


Paths = Annotated[
    list[Path] | None,
    option(
        "A file of paths along neurites, from ImageJ, SNT or NeuronJ, or as CSV or SWC. Repeat "
        "it for more.",
        COMMON,
        "FILE",
    ),
]
Traces = Annotated[
    list[str] | None,
    option(
        "Trace a path automatically, along the neurite between two pixels. Repeat it for more.",
        "Paths",
        "X,Y:X,Y",
    ),
]
PathsInUm = Annotated[
    bool,
    typer.Option(
        "--path-um",
        help="The coordinates in the --path files are in µm, not in pixels.",
        rich_help_panel="Paths",
    ),
]
PixelUm = Annotated[
    float | None, option("The size of a pixel in µm, if the file does not state it.", COMMON, "UM")
]
Dataset = Annotated[
    str | None,
    option(
        "The image to read, in a file that holds several: its name or number, or for a stain a "
        "choice such as position=3,time=2.",
        "Camera",
        "NAME",
    ),
]
