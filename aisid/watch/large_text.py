"""The few words of a verdict, in letters that can be read from across a rig."""

from __future__ import annotations

# Each letter is five rows of dots.
_LETTERS = {
    "A": ".##. #..# #### #..# #..#",
    "E": "#### #... ###. #... ####",
    "G": ".### #... #.## #..# .###",
    "I": "### .#. .#. .#. ###",
    "L": "#.. #.. #.. #.. ###",
    "N": "#..# ##.# #.## #..# #..#",
    "O": ".##. #..# #..# #..# .##.",
    "R": "###. #..# ###. #.#. #..#",
    "S": ".### #... .##. ...# ###.",
    "T": "### .#. .#. .#. .#.",
    "U": "#..# #..# #..# #..# .##.",
    "X": "#..# #..# .##. #..# #..#",
    " ": ". . . . .",
}
_BLOCKS = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}


def large(word: str, wide: int) -> str:
    """Three lines of half blocks, in which each dot is `wide` columns wide."""
    rows = [
        ".".join(dots) for dots in zip(*(_LETTERS[own].split() for own in word or " "), strict=True)
    ]
    rows.insert(0, "." * len(rows[0]))
    return "\n".join(
        "".join(_BLOCKS[a + b] * wide for a, b in zip(upper, lower, strict=True))
        for upper, lower in zip(rows[::2], rows[1::2], strict=True)
    )
