"""One thing that the method assumes of a recording, and what follows where it does not hold."""

from __future__ import annotations

from dataclasses import dataclass

from aisid.data.word import Word


class Consequence(Word):
    """What aisid does, beside warning, when a check fails. The manual shows these words."""

    WARNING = "Only a warning."
    CORRECTED = "The fault is corrected."
    WIDENED = "The intervals are widened by what the fault could do."
    WITHHELD = "The measures that it spoils are withheld."
    NOT_TYPED = "No dendrite is called active or passive."
    NOT_RULED_OUT = "The AIS may still be found, but no site is ruled out or called a dendrite."
    NOT_NAMED = "The site is not called the AIS, though the others are still compared with it."
    UNSURE = "The site gets no verdict: on_ais is unsure."


@dataclass(frozen=True, kw_only=True)
class Assumption:
    """An entry in a list of checks: what is assumed, its limit, and what to say if it fails.

    Attributes
    ----------
    name
        The name of the check.
    measures
        What its value is, in a phrase for the manual.
    limit
        The most that the value may be.
    unit
        The unit of the value and of the limit.
    is_minimum
        Whether the limit is instead the least that the value may be.
    consequence
        What follows when the check fails.
    seen
        The sentences that open the warning. They may hold `{value}`, `{limit}` and the names of
        any details that the caller of `Check.of` gives.
    remedy
        The sentences that close the warning, which say what to do.
    """

    name: str
    measures: str
    limit: float
    unit: str = ""
    is_minimum: bool = False
    consequence: Consequence
    seen: str
    remedy: str

    def holds_for(self, value: float) -> bool:
        """Tell whether a value is within the limit.

        Parameters
        ----------
        value
            What was measured, in `unit`.

        Returns
        -------
        bool
            True if the check passes.

        Examples
        --------
        >>> from aisid.plugin import Assumption, Consequence
        >>> warm = Assumption(
        ...     name="bath_temperature",
        ...     measures="The temperature of the bath.",
        ...     limit=30,
        ...     unit="°C",
        ...     is_minimum=True,
        ...     consequence=Consequence.WARNING,
        ...     seen="The bath is at {value:g} °C.",
        ...     remedy="Check the heater.",
        ... )
        >>> warm.holds_for(22)
        False
        """
        if self.is_minimum:
            return bool(value >= self.limit)
        return bool(value <= self.limit)
