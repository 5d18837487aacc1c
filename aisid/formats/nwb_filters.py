"""The filters that an NWB file states in words: on a series, and on its electrodes."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from aisid.errors import listed
from aisid.files.decoding import letters
from aisid.formats.filter_text import Filters, filters_in, was_applied_afterwards
from aisid.formats.signals import Signal, filtered_again


@dataclass
class StatedFilters:
    """Gives signals their filters, and keeps what the user must be told of them."""

    # The names of the channels that each concerns, as the keys of a dict, which keeps their order.
    _unclear: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    _later_hz: dict[float, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def of(self, name: str, filtering: Any, *, is_processed: bool = False) -> Filters:
        """Read one `filtering` field of the channel of this name.

        A low-pass that was applied in software is only noted, since its delay may be anything.
        """
        text = _as_text(filtering)
        filters = filters_in(text)
        if filters is None:
            self._unclear[text][name] = None
            return Filters()
        if filters.lowpass_hz and (is_processed or was_applied_afterwards(text)):
            self._later_hz[filters.lowpass_hz][name] = None
            return filters._replace(lowpass_hz=None)
        return filters

    def notes(self) -> list[str]:
        notes = [filtered_again(_each_of(list(names)), hz) for hz, names in self._later_hz.items()]
        for text, names in self._unclear.items():
            notes.append(
                f"The file describes the filter of {listed(list(names))} as {text!r}. aisid "
                "cannot tell the cut-off frequencies from that, and has not allowed for the "
                "filter. A high-pass filter distorts the LFP. To allow for the delay of a "
                "low-pass filter, give --lfp-delay-us."
            )
        return notes


def with_filters(signal: Signal, filters: Filters) -> Signal:
    return signal._replace(highpass_hz=filters.highpass_hz, lowpass_hz=filters.lowpass_hz)


def _each_of(names: list[str]) -> str:
    if len(names) == 1:
        return names[0]
    return f"Each of {listed(names)}"


def _as_text(filtering: Any) -> str:
    """Some versions of the standard had a number here, which does not say what kind of filter."""
    if isinstance(filtering, bytes):
        return letters(filtering).strip()
    if isinstance(filtering, str):
        return filtering.strip()
    if filtering is not None and filtering > 0:
        return f"{filtering:g} Hz"
    return ""
