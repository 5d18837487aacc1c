"""Output to the terminal that works in any encoding and never interprets the user's text."""

from __future__ import annotations

import codecs
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_WIDEST = 100  # longer lines of prose are hard to read
_CONTROL = re.compile(r"[\0-\x09\x0b-\x1f\x7f-\x9f]")
_STAND_INS = {"µ": "u", "μ": "u", "²": "2", "×": "x", "–": "-", "−": "-", "…": "~"}


def text(value: object, style: str = "") -> Text:
    """Make literal text: markup is not interpreted, and control characters are escaped."""
    return Text(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(value)), style)


def table(*headings: str, right: tuple[int, ...] = ()) -> Table:
    """Start a table. The columns whose indices are in `right` are aligned to the right."""
    empty = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        empty.add_column(text(heading), overflow="fold")
    for i, column in enumerate(empty.columns):
        if i in right:
            column.justify = "right"
    return empty


def notice(kind: str, message: object) -> Text:
    """Make a message that starts with its kind in colour, as in "Warning: ..."."""
    colour = {"error": "red", "warning": "yellow"}.get(kind, "cyan")
    return text(f"{kind.capitalize()}: ", f"bold {colour}") + text(message)


def console(stream: TextIO | None = None) -> Console:
    """Make a console on stdout, or on `stream`, that spells out what its encoding lacks."""
    stream = stream or sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="aisid")
    screen = Console(file=stream, markup=False, highlight=False, emoji=False)
    if screen.width > _WIDEST:
        screen.width = _WIDEST
    return screen


def tell(message: Text) -> None:
    """Print a message to stderr. It is not wrapped in a log file, so that it can be searched."""
    stderr = console(sys.stderr)
    stderr.print(message, soft_wrap=not stderr.is_terminal)


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal's stderr, moved by calls with the number done and the total."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.progress import Progress

    with Progress(console=console(sys.stderr), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """Replace the characters that a stream cannot encode by look-alikes, or else by escapes."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_STAND_INS.get(char, ascii(char)[1:-1]) for char in missing), error.end


codecs.register_error("aisid", _stand_in)
