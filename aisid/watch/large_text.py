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
# One character shows two dots, the upper and the lower.
_BLOCKS = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}


def large(word: str, wide: int) -> str:
    """Three lines of half blocks, in which each dot is `wide` columns wide."""
    letters = [_LETTERS[letter].split() for letter in word or " "]
    rows = [".".join(dots) for dots in zip(*letters, strict=True)]
    rows.insert(0, "." * len(rows[0]))
    lines = []
    for upper, lower in zip(rows[::2], rows[1::2], strict=True):
        blocks = [_BLOCKS[above + below] for above, below in zip(upper, lower, strict=True)]
        lines.append("".join(block * wide for block in blocks))
    return "\n".join(lines)
