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
    "s": Key(
        "edit('site')",
        "Name the site. Sites with the same name are pooled into one average.",
        "site",
    ),
    "u": Key("edit('neurite')", "Name the neurite that the site is on.", "neurite"),
    "d": Key("edit('distance_um')", "Give the site's distance from the soma, in µm.", "µm"),
    "t": Key(
        "edit('condition')",
        "Mark a drug or a wash from this file on. The site before is its control.",
        "condition",
    ),
    "l": Key(
        "run('lift')",
        "Mark this file as the site before it, recorded with the pipette lifted.",
        "lifted",
    ),
    "r": Key(
        "run('bath')",
        "Mark this file as recorded in the bath. It is subtracted from each site.",
        "bath",
    ),
    "p": Key(
        "run('pool')", "Pool this file with the site before it, or separate them again.", "pool"
    ),
    "x": Key("run('exclude')", "Exclude the site, or include it again.", "exclude"),
    "m": Key("edit('cell')", "Move the site to another cell.", "move"),
}
_OF_THE_DAY = {
    "n": Key("new_cell", "Start a new cell for the files to come.", "new cell"),
    "b": Key(
        "run('begin_cell')",
        "Begin a new cell at the chosen site, if you forgot to press n.",
        "new from here",
    ),
    "c": Key("name_cell", "Name the chosen cell.", "cell name"),
    "a": Key("describe('animal')", "Name the animal. Once is enough for the whole day.", "animal"),
    "g": Key("describe('group')", "Name the animal's group, such as its genotype.", "group"),
    "z": Key("undo", "Undo the last change.", "undo"),
    "?": Key("help", "Show this help, with the chosen site's reason and warnings.", "help"),
    "q": Key("quit", "Quit, or close this help. Everything is saved.", "quit"),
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
