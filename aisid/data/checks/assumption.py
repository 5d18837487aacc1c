"""One thing that the method assumes of a recording, and what follows where it does not hold."""

from __future__ import annotations

from dataclasses import dataclass

from aisid.data.word import Word


class Consequence(Word):
    """What aisid does, beside warning, when a check fails. The manual shows these words."""

    WARNING = "Only a warning."
    CORRECTED = "The fault is corrected."
    WITHHELD = "The measures that it spoils are withheld."
    NOT_TYPED = "No dendrite is typed."
    NOT_RULED_OUT = "The AIS may still be found, but no site is ruled out or typed."
    NOT_NAMED = "The site is not named the AIS, though the others are still compared with it."
    UNSURE = "The site gets no verdict: on_ais is unsure."


@dataclass(frozen=True, kw_only=True)
class Assumption:
    """An entry in the list of checks.

    A value above `limit` fails the check, or one below it if the limit `is_minimum`. `seen` opens
    the warning and `remedy` closes it. `seen` may hold `{value}`, `{limit}` and the names of any
    details that the caller of `Check.of` gives.
    """

    name: str
    measures: str  # what the value is, for the manual
    limit: float
    unit: str = ""
    is_minimum: bool = False
    consequence: Consequence
    seen: str
    remedy: str

    def holds_for(self, value: float) -> bool:
        if self.is_minimum:
            return bool(value >= self.limit)
        return bool(value <= self.limit)
