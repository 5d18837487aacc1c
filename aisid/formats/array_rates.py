"""The sampling rate that a number among the variables of a MATLAB or NumPy file states."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aisid.errors import InputError, listed
from aisid.formats.time_column import in_seconds
from aisid.tables.headings import name_and_unit

_RATE = re.compile(
    r"(fs|sr|sf|sfreq|s?rate|(samp(le|ling)?|acq(uisition)?)_?(rate|freq(uency)?))"
    r"_?(?P<unit>k?hz)?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(r"dt|si|(sampl(e|ing)_?)?interval", re.IGNORECASE)
# Away from the samples, these may as well be a stimulus's or a camera's.
_VAGUE = re.compile(r"(rate|interval|sf)(_.*|k?hz)?", re.IGNORECASE)
_LEAST_RATE_HZ = 1000  # a rate below this, without a unit, is in kHz: no spike could be seen at it
_SAME_RATE = 1.001  # two rates within this ratio differ only by rounding

Variables = Mapping[str, Any]


def fields_of(value: Any) -> Variables | None:
    """The fields of a structure. Those of a list of like structures are lists."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        return _joined(value)
    return None


def _joined(structures: list[Variables]) -> Variables:
    shared = [name for name in structures[0] if all(name in each for each in structures)]
    return {name: [each[name] for each in structures] for name in shared}


def stated_rate_hz(path: Path, variables: Variables, notes: list[str]) -> float | None:
    """The sampling rate that a number such as `fs`, `rate_hz` or `dt_ms` gives."""
    interval_unit = "s" if "values" in variables else ""  # Spike2's intervals are in seconds
    rates_hz = {}
    for key, value in variables.items():
        if rate_hz := _rate_hz(path, key, value, interval_unit, notes):
            rates_hz[key] = rate_hz
    return _the_one(path, rates_hz, advice="Keep one.")


def rate_in_settings_hz(path: Path, variables: Variables, notes: list[str]) -> float | None:
    """The sampling rate in any structure of the file, such as `Pars.sampleRate`."""
    rates_hz = {}
    for place, key, value in _all_fields(variables):
        if not _VAGUE.fullmatch(key) and (rate_hz := _rate_hz(path, key, value, "", notes)):
            rates_hz[place] = rate_hz
    rate_hz = _the_one(path, rates_hz, advice="Give the true sampling rate with --rate-hz.")
    if rate_hz:
        notes.append(f"The sampling rate, {rate_hz:g} Hz, is taken from {next(iter(rates_hz))}.")
    return rate_hz


def _all_fields(variables: Variables, within: str = "") -> Iterator[tuple[str, str, Any]]:
    """Yield the full name, the own name and the value of every field, however deep it lies."""
    for key, value in variables.items():
        if (fields := fields_of(value)) is None:
            yield within + key, key, value
        else:
            yield from _all_fields(fields, f"{within}{key}.")


def _the_one(path: Path, rates_hz: dict[str, float], *, advice: str) -> float | None:
    if rates_hz and max(rates_hz.values()) > _SAME_RATE * min(rates_hz.values()):
        raise InputError(f"{path.name} gives different rates in {listed([*rates_hz])}. {advice}")
    return next(iter(rates_hz.values()), None)


def _rate_hz(
    path: Path, key: str, value: Any, interval_unit: str, notes: list[str]
) -> float | None:
    name, unit = name_and_unit(key)
    as_rate = _RATE.fullmatch(key)
    if not (as_rate or _INTERVAL.fullmatch(name)):
        return None
    numbers = _positive_numbers(value)
    if not numbers:
        return None
    if max(numbers) > _SAME_RATE * min(numbers):
        raise InputError(
            f"{path.name} has several values of {key}, from {min(numbers):g} to {max(numbers):g}. "
            "Save the sweeps of each sampling rate in a file of their own."
        )
    if as_rate:
        return _in_hz(numbers[0], as_rate["unit"])
    step_s, guesses = in_seconds(path, numbers[0], unit or interval_unit)
    notes += guesses
    return 1 / step_s


def _positive_numbers(value: Any) -> list[float]:
    """One number, or a list of them: in an array of structures, each sweep has its own copy."""
    numbers = []
    for item in value if isinstance(value, list) else [value]:
        if not isinstance(item, int | float | np.number | np.ndarray):
            return []
        number = np.ravel(item)
        if not (number.size == 1 and number.dtype.kind in "iuf" and number[0] > 0):
            return []
        numbers.append(float(number[0]))
    return numbers


def _in_hz(rate: float, unit: str | None) -> float:
    is_in_khz = unit.lower() == "khz" if unit else rate < _LEAST_RATE_HZ
    if is_in_khz:
        return rate * 1e3
    return rate
