"""The keys of the live view, from which its bindings, its footer and its help are all made."""

from __future__ import annotations

from typing import NamedTuple

from rich.text import Text


class Key(NamedTuple):
    """A key calls an `action_` method of `WatchApp`. Only a key with a `hint` is in the footer.

    The action `run` calls a function of actions.py, and `edit` asks for a column of the sheet.
    """

    action: str
    help: str
    hint: str = ""


KEYS = {
    "n": Key("new_cell", "Start a new cell for the files to come.", hint="new cell"),
    "b": Key("run('begin_cell')", "Begin a new cell at the chosen site, if you forgot to press n."),
    "c": Key("name_cell", "Name the chosen cell.", hint="cell"),
    "s": Key("edit('site')", "Name the site. Sites of one name are pooled.", hint="site"),
    "u": Key("edit('neurite')", "Name its neurite.", hint="neurite"),
    "d": Key("edit('distance_um')", "Give its distance from the soma.", hint="µm"),
    "t": Key("edit('condition')", "Mark its condition, such as a drug. Later files inherit it."),
    "m": Key("edit('cell')", "Move it to another cell."),
    "p": Key("run('pool')", "Pool it with the site before it, or part them again.", hint="pool"),
    "x": Key("run('exclude')", "Exclude it, or let it count again.", hint="exclude"),
    "z": Key("undo", "Undo the last change.", hint="undo"),
    "?": Key("help", "Show this help, with the chosen site's reason and warnings.", hint="help"),
    "q": Key("quit", "Quit. Everything is saved.", hint="quit"),
}


def footer() -> Text:
    hints = [_after(letter, f" {key.hint}") for letter, key in KEYS.items() if key.hint]
    return Text(" ").join(hints)


def help_lines() -> list[Text]:
    return [_after(letter, f"  {key.help}") for letter, key in KEYS.items()]


def _after(letter: str, words: str) -> Text:
    return Text.assemble((letter, "bold cyan"), words)
