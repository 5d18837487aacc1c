"""The corners of the filters that a free text describes, such as "band-pass 300-3000 Hz"."""

from __future__ import annotations

import re
from enum import StrEnum
from typing import NamedTuple


class _Kind(StrEnum):
    """What a frequency is said to be. The values name the groups of `_KIND`."""

    HIGH = "high"
    LOW = "low"
    BAND = "band"
    OTHER = "other"  # a notch or a sampling rate, which is no corner


_KIND = re.compile(
    r"(?P<high>hi(?:gh)?[- ]?pass|low(?:er)?[- ]?cut|\bhpf?\b|\bac[- ]coupl)"
    r"|(?P<low>low?[- ]?pass|(?:high|upper)[- ]?cut|\blpf?\b|anti[- ]?alias\w*\b(?! low))"
    r"|(?P<band>band[- ]?pass|\bbpf?\b)"
    r"|(?P<other>notch|band[- ]?(?:stop|reject)|sampl|digiti[sz]|decimat|acquired at)"
)
_NAME = r"(?:(?:high|low|band)[- ]?pass|notch)(?: filter\w*)?"
_SWITCHED_OFF = re.compile(rf"\b(?:no|not|without) {_NAME}|{_NAME}[:= ]+(?:off|none|dc|bypass)")
_NUMBER = r"\d*\.?\d+"
_FREQUENCY = re.compile(rf"(?:({_NUMBER}|dc) ?(k?hz|k)? ?(?:-|to) ?)?({_NUMBER}) ?(k?)hz")
_BARE_RANGE = re.compile(rf"\d ?(?:-|to) ?{_NUMBER}")
_CLAUSE_END = re.compile(r"[;,\n]|\.\s|\b(?:and|then|with)\b")
_AFTERWARDS = re.compile(r"zero[- ]?(?:phase|lag)|filtfilt|backward|acausal|non-?causal|off-?line")
# The spellings that are brought to one form, in order.
_RESPELLINGS = (
    (r"[\u2010-\u2015\u2212~]", "-"),
    (r"[ \t\xa0_]+", " "),
    (rf"[\[(]({_NUMBER})[, ]+({_NUMBER})[\])]", r"\1-\2"),
    (r"(?<=\d),(?=\d{3} ?(?:hz|-|to))", ""),
    (r"(?<=\d),(?=\d\d?(?!\d))", "."),
    (rf"between ({_NUMBER} ?(?:k?hz)?) and", r"\1 to"),
)
_LOWEST_BARE_LOWPASS_HZ = 1000.0  # no one high-passes a recording from here up


class Filters(NamedTuple):
    """The band that is left, in Hz."""

    highpass_hz: float | None = None
    lowpass_hz: float | None = None

    def then(self, other: Filters) -> Filters:
        """The band that is left after both."""
        return Filters(
            highpass_hz=max(filter(None, (self.highpass_hz, other.highpass_hz)), default=None),
            lowpass_hz=min(filter(None, (self.lowpass_hz, other.lowpass_hz)), default=None),
        )


class _Frequency(NamedTuple):
    hz: float
    from_hz: float | None  # if it is the top of a range


def filters_in(text: str) -> Filters | None:
    """Read a description. None means that it tells of a filter, but not plainly of which."""
    text = _SWITCHED_OFF.sub("", _respelled(text))
    if "ap band" in text and "lfp band" in text:  # of two streams, and this is only one of them
        return None
    # The commas may part two filters, or else the words of one.
    filters = _together([_clause(clause) for clause in _CLAUSE_END.split(text)]) or _clause(text)
    if filters and (filters.highpass_hz or 0) >= (filters.lowpass_hz or float("inf")):
        return None
    return filters


def was_applied_afterwards(text: str) -> bool:
    """Whether the text tells of a filter in software, whose delay is not an amplifier's."""
    return bool(_AFTERWARDS.search(_respelled(text)))


def _respelled(text: str) -> str:
    text = text.lower()
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def _clause(text: str) -> Filters | None:
    """Pair the kinds of filter with the frequencies, in the order in which both are named."""
    kinds = [_Kind(str(match.lastgroup)) for match in _KIND.finditer(text)]
    frequencies = [_frequency(match) for match in _FREQUENCY.finditer(text)]
    if not frequencies:
        if set(kinds) - {_Kind.OTHER} or _BARE_RANGE.search(text):
            return None
        return Filters()
    if not kinds:
        return _together([_corner(None, frequency) for frequency in frequencies])
    if len(kinds) != len(frequencies):
        return None
    return _together(list(map(_corner, kinds, frequencies)))


def _frequency(match: re.Match[str]) -> _Frequency:
    bottom, bottom_unit, top, kilo = match.groups()
    hz = _in_hz(top, kilo)
    if bottom is None:
        return _Frequency(hz, from_hz=None)
    if bottom == "dc":
        return _Frequency(hz, from_hz=0.0)
    if bottom_unit is None and float(bottom) < float(top):  # "0.3-3 kHz", but not "300-3 kHz"
        bottom_unit = kilo
    return _Frequency(hz, from_hz=_in_hz(bottom, bottom_unit or ""))


def _in_hz(number: str, unit: str) -> float:
    if unit.startswith("k"):
        return float(f"{number}e3")
    return float(number)


def _corner(kind: _Kind | None, frequency: _Frequency) -> Filters | None:
    if kind is _Kind.OTHER:
        return Filters()
    if frequency.from_hz is not None:
        if kind in (None, _Kind.BAND):
            return Filters(highpass_hz=frequency.from_hz, lowpass_hz=frequency.hz)
        return None
    if kind is _Kind.HIGH:
        return Filters(highpass_hz=frequency.hz)
    if kind is _Kind.LOW or (kind is None and frequency.hz >= _LOWEST_BARE_LOWPASS_HZ):
        return Filters(lowpass_hz=frequency.hz)
    return None


def _together(parts: list[Filters | None]) -> Filters | None:
    """The band that all the parts leave, if each was understood."""
    filters = Filters()
    for part in parts:
        if part is None:
            return None
        filters = filters.then(part)
    return filters
