"""The keys of the live view, from which its bindings, its footer and its help are all made."""

from __future__ import annotations

from typing import NamedTuple

from rich.text import Text


class Key(NamedTuple):
    """A key calls an `action_` method of `WatchApp`. Its `hint` stands in the footer.

    The action `run` calls a function of actions.py, and `edit` asks for a column of the sheet.
    """

    action: str
    help: str
    hint: str


_OF_A_SITE = {
    "s": Key("edit('site')", "Name the site. Sites of one name are pooled.", "site"),
    "u": Key("edit('neurite')", "Name its neurite.", "neurite"),
    "d": Key("edit('distance_um')", "Give its distance from the soma.", "µm"),
    "t": Key(
        "edit('condition')",
        "Mark a drug or a wash from here on. The site before is its control.",
        "condition",
    ),
    "l": Key("run('lift')", "Make it the lifted reference of the site before it.", "lifted"),
    "r": Key("run('bath')", "Make it the bath, which is subtracted from the cell's sites.", "bath"),
    "p": Key("run('pool')", "Pool it with the site before it, or part them again.", "pool"),
    "x": Key("run('exclude')", "Exclude it, or let it count again.", "exclude"),
    "m": Key("edit('cell')", "Move it to another cell.", "move"),
}
_OF_THE_DAY = {
    "n": Key("new_cell", "Start a new cell for the files to come.", "new cell"),
    "b": Key(
        "run('begin_cell')",
        "Begin a new cell at the chosen site, if you forgot to press n.",
        "new from here",
    ),
    "c": Key("name_cell", "Name the chosen cell.", "cell name"),
    "a": Key("describe('animal')", "Give the animal, once for the day.", "animal"),
    "g": Key("describe('group')", "Give its group, such as the genotype.", "group"),
    "z": Key("undo", "Undo the last change.", "undo"),
    "?": Key("help", "Show this help, with the chosen site's reason and warnings.", "help"),
    "q": Key("quit", "Quit. Everything is saved.", "quit"),
}
KEYS = _OF_A_SITE | _OF_THE_DAY


def footer() -> Text:
    """Two lines, each of which fits 80 columns."""
    lines = []
    for keys in (_OF_A_SITE, _OF_THE_DAY):
        lines.append(Text(" ").join(_after(letter, f" {key.hint}") for letter, key in keys.items()))
    return Text("\n").join(lines)


def help_lines() -> list[Text]:
    return [_after(letter, f"  {key.help}") for letter, key in KEYS.items()]


def _after(letter: str, words: str) -> Text:
    return Text.assemble((letter, "bold cyan"), words)
