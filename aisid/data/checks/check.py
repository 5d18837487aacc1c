"""The outcome of one check on one recording."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from aisid.data.checks import of_the_cell, of_the_lfp, of_the_patch, of_the_spike
from aisid.data.checks.assumption import Assumption, Consequence
from aisid.errors import InputError, suggest

ASSUMPTIONS = {
    assumption.name: assumption
    for assumption in (
        *of_the_patch.ASSUMPTIONS,
        *of_the_spike.ASSUMPTIONS,
        *of_the_lfp.ASSUMPTIONS,
        *of_the_cell.ASSUMPTIONS,
    )
}


@dataclass(frozen=True, kw_only=True)
class Check:
    """A value that was measured in a recording, against the limit that the method needs.

    Attributes
    ----------
    name
        Which check it is. The manual's page of checks describes each.
    value
        What was measured, in `unit`, or None if that is not finite.
    limit
        The most that the value may be, or for some checks the least.
    unit
        The unit of the value and of the limit.
    passed
        Whether the value is within the limit.
    warning
        What was seen and what to do. It is empty if the check has passed.
    """

    name: str
    value: float | None
    limit: float
    unit: str = ""
    passed: bool
    warning: str = ""

    @classmethod
    def of(cls, name: str | Assumption, value: float, **details: object) -> Check:
        """Hold a value against the limit of one of aisid's checks.

        Parameters
        ----------
        name
            The name of the check. A plugin gives an `aisid.plugin.Assumption` of its own instead.
        value
            What was measured, in the unit that the manual's page of checks gives.
        **details
            What the check's warning mentions, such as the name of a channel.

        Returns
        -------
        Check
            The outcome, with its warning if it has failed.

        Raises
        ------
        InputError
            If there is no check of that name.

        Examples
        --------
        >>> import aisid
        >>> check = aisid.Check.of("spikes_averaged", 3)
        >>> check.passed, check.limit
        (False, 10)
        """
        assumption = _assumption(name)
        passed = assumption.holds_for(value)
        warning = ""
        if not passed:
            seen = assumption.seen.format(value=value, limit=assumption.limit, **details)
            warning = f"{seen} {assumption.remedy}"
        return cls(
            name=assumption.name,
            value=float(value) if math.isfinite(value) else None,
            limit=assumption.limit,
            unit=assumption.unit,
            passed=passed,
            warning=warning,
        )


def _assumption(name: str | Assumption) -> Assumption:
    if isinstance(name, Assumption):
        return name
    if name not in ASSUMPTIONS:
        raise InputError(f"There is no check named {name!r}. {suggest(name, list(ASSUMPTIONS))}")
    return ASSUMPTIONS[name]


def worst_of(checks: Iterable[Check]) -> tuple[Check, ...]:
    """Keep one check of each name, as when files are pooled: the one that is nearest to failing."""
    by_name: dict[str, list[Check]] = {}
    for check in checks:
        by_name.setdefault(check.name, []).append(check)
    return tuple(max(alike, key=_badness) for alike in by_name.values())


def _badness(check: Check) -> tuple[bool, float]:
    value = check.value or 0.0
    if check.name in ASSUMPTIONS and ASSUMPTIONS[check.name].is_minimum:
        return not check.passed, -value
    return not check.passed, value


def warnings_of(checks: Iterable[Check]) -> tuple[str, ...]:
    return tuple(check.warning for check in checks if not check.passed)


def has_failed(checks: Iterable[Check], name: str) -> bool:
    """Whether the check of this name is among these, and has failed."""
    return any(check.name == name and not check.passed for check in checks)


def failed(checks: Iterable[Check], *consequences: Consequence) -> list[Check]:
    """The checks that have failed with one of these consequences."""
    return [
        check
        for check in checks
        if not check.passed and ASSUMPTIONS[check.name].consequence in consequences
    ]
