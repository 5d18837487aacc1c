"""The separate images along a file's axes, such as time points, and which one a path is on.

A field is one such image. It is named by its number on each axis, as in `position=2,time=5`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.lines import Line

CHANNEL, PLANE, TIME = "channel", "plane", "time"
_OTHER = "image"
_WORDS = {"C": CHANNEL, "Z": PLANE, "T": TIME, "P": "position", "R": "position", "M": "tile"}
_UNKNOWN = "QI"  # the letters of axes that a file does not name
_CHOICE = re.compile(rf"\s*({PLANE}|{TIME}|position|tile|{_OTHER})\s*=\s*(\d+)\s*", re.IGNORECASE)

Field = Mapping[str, int]  # numbers count from 1


class Axes(NamedTuple):
    """The axes of the image called `name`, besides rows and columns."""

    name: str
    sizes: dict[str, int]  # by their words, and only those that are longer than 1
    numbers: Array  # of the planes, in that shape

    @classmethod
    def of(cls, name: str, sizes: Sequence[tuple[str, int]]) -> Axes:
        """Name the axes. An unknown one is depth, unless the file has another that is."""
        sizes = [(letter, n) for letter, n in sizes if n > 1]
        words = [_WORDS.get(letter, _OTHER) for letter, _ in sizes]
        unknown = [i for i, (letter, _) in enumerate(sizes) if letter in _UNKNOWN]
        if unknown and PLANE not in words:
            words[unknown[-1]] = PLANE
        shape = [n for _, n in sizes]
        merged = dict.fromkeys(words, 1)  # axes that share a word, such as two of colour, are one
        for word, n in zip(words, shape, strict=True):
            merged[word] *= n
        order = sorted(range(len(words)), key=lambda i: words.index(words[i]))
        numbers = np.arange(math.prod(shape)).reshape(shape).transpose(order)
        return cls(name, merged, numbers.reshape(list(merged.values())))

    def planes(self, field: Field) -> Array:
        """The numbers of one field's planes, as channels × depths."""
        self.check(field)
        words = [word for word in self.sizes if word not in field]
        index = tuple(field[word] - 1 if word in field else slice(None) for word in self.sizes)
        numbers = np.asarray(self.numbers[index])
        if CHANNEL in words:
            numbers = np.moveaxis(numbers, words.index(CHANNEL), 0)
        return numbers.reshape(self.sizes.get(CHANNEL, 1), -1)

    def check(self, field: Field) -> None:
        """Raise unless `field` is exactly one of the images."""
        for word, number in field.items():
            n = self.sizes.get(word, 1)
            if not 1 <= number <= n:
                raise aisid.InputError(
                    f"{self.name} has no {word}={number}: it has {_counted(word, n)}."
                )
        apart = {word: n for word, n in self.sizes.items() if word not in (CHANNEL, PLANE)}
        if apart.keys() - field.keys():
            counts = " and ".join(_counted(word, n) for word, n in apart.items())
            raise aisid.InputError(
                f"{self.name} holds {counts}, which are separate images. Choose one with "
                f"--dataset, from {as_dataset(None, dict.fromkeys(apart, 1))} to "
                f"{as_dataset(None, apart)}."
            )


def _counted(word: str, n: int) -> str:
    noun = {TIME: "time point"}.get(word, word)
    return f"{n} {noun}" if n == 1 else f"{n} {noun}s"


def read_dataset(dataset: str | None) -> tuple[str | None, Field]:
    """Divide --dataset into the name that the file gives an image, and a field of that image."""
    names = []
    field = {}
    for part in (dataset or "").split(","):
        if choice := _CHOICE.fullmatch(part):
            field[choice[1].lower()] = int(choice[2])
        else:
            names.append(part)
    return ",".join(names) or None, field


def as_dataset(name: str | None, field: Field) -> str:
    choices = [f"{word}={number}" for word, number in field.items()]
    return ",".join(filter(None, (name, *choices)))


def labelled(name: str, field: Field) -> str:
    if not field:
        return name
    return f"{name} ({', '.join(f'{word} {number}' for word, number in sorted(field.items()))})"


def named_after(field: Field, lines: Sequence[Line]) -> list[Line]:
    return [replace(line, name=labelled(line.name, field)) for line in lines]


def share_out(lines: Sequence[Line], axes: Axes, chosen: Field) -> list[tuple[Field, list[Line]]]:
    """Each field with the lines on it. Those drawn on another than the chosen one are left out."""
    shares: dict[tuple[tuple[str, int], ...], list[Line]] = {}
    for line in lines:
        drawn_on = _drawn_on(line, axes)
        if any(chosen.get(word, number) != number for word, number in drawn_on.items()):
            continue
        plane = drawn_on.pop(PLANE, 0)
        field = tuple(sorted({**drawn_on, **chosen}.items()))
        shares.setdefault(field, []).append(replace(line, drawn=line.drawn._replace(plane=plane)))
    if lines and not shares:
        raise aisid.InputError(
            f"No path was drawn on {as_dataset(None, chosen)} of {axes.name}: {lines[0].name} is "
            f"on {as_dataset(None, _drawn_on(lines[0], axes))}. Choose that with --dataset, or "
            "save the paths without their positions."
        )
    return [(dict(field), on_it) for field, on_it in shares.items()]


def _drawn_on(line: Line, axes: Axes) -> dict[str, int]:
    """Where a path's file places it, on those axes that the image has.

    Its channel is not heeded: ImageJ records whichever was active, even if all were shown.
    """
    drawn = line.drawn
    numbers = {TIME: drawn.time, PLANE: drawn.plane}
    if drawn.slice and not (drawn.time or drawn.plane):
        numbers = _of_slice(drawn.slice, axes)
    numbers.pop(CHANNEL, None)
    numbers = {word: number for word, number in numbers.items() if number and word in axes.sizes}
    for word, number in numbers.items():
        if number > axes.sizes[word]:
            raise aisid.InputError(
                f"Path {line.name} was drawn on {word} {number}, but {axes.name} has "
                f"{_counted(word, axes.sizes[word])}. Draw it on this image."
            )
    return numbers


def _of_slice(number: int, axes: Axes) -> dict[str, int]:
    """ImageJ counts through channels, then planes, then time."""
    order = [word for word in (CHANNEL, PLANE, TIME) if word in axes.sizes]
    if len(axes.sizes) == 1:
        order = list(axes.sizes)
    numbers = {}
    rest = number - 1
    for word in order[:-1]:
        rest, index = divmod(rest, axes.sizes[word])
        numbers[word] = index + 1
    return numbers | dict.fromkeys(order[-1:], rest + 1)
