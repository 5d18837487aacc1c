"""The settings of an identification, by the names that flags, aisid.toml and Python share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, get_args

from aisid.data.selection import Numbers, Selection, numbers_in
from aisid.errors import InputError, UsageError, check_choice, suggest

Rule = Literal["robust", "published"]
Method = Literal["third-derivative", "dvdt", "phase-plane"]
Mains = Literal["auto", "50", "60", "off"]
BridgeMode = Literal["auto", "always", "off"]
Bridge = BridgeMode | float
By = Literal["site", "cell", "measure"]

BEFORE_MS = 40.0  # the paper's pre-trigger
LEAST_BEFORE_MS = 3.0  # less holds no baseline ahead of the AIS's sink
_MOST_DELAY_US = 2000.0  # that of a 170 Hz filter, which no spike would get through
_MOST_BRIDGE_MOHM = 1000.0  # the range of an amplifier's bridge, and more than a sharp electrode
_MOST_JUNCTION_MV = 30.0  # those of patch solutions lie between about -5 and +20 mV
DEFAULT_ARCHIVE = Path("aisid-results.h5")


@dataclass(frozen=True, kw_only=True)
class Options:
    vm: int | str | None = None
    lfp: tuple[int | str, ...] = ()
    vm_scale: float | None = None
    lfp_scale: float | None = None
    invert_lfp: bool = False
    lfp_delay_us: float | None = None
    trigger_mv: float | None = None
    before_ms: float = BEFORE_MS
    mains: Mains = "auto"
    reference: Path | None = None
    rule: Rule = "robust"
    threshold: Method = "third-derivative"
    series: tuple[int | str, ...] = ()
    rate_hz: float | None = None
    sweeps: Numbers | None = None
    from_s: float | None = None
    to_s: float | None = None
    first_spike: bool = False
    averaged: bool = False
    bridge_mohm: Bridge = "auto"
    junction_mv: float = 0.0

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Options:
        """Make the options from a caller's keywords, of which a misspelt one gets a suggestion."""
        names = [field.name for field in fields(cls)]
        for keyword in keywords:
            if keyword not in names:
                raise UsageError(f"There is no option {keyword!r}. {suggest(keyword, names)}")
        return cls(**keywords)

    @property
    def many_lfps(self) -> bool:
        """Whether `lfp` is `all` or a range, as for an array."""
        words = [str(lfp).lower() for lfp in self.lfp]
        return any(word == "all" or len(numbers_in(word) or ()) > 1 for word in words)

    def __post_init__(self) -> None:
        """Bring each setting to its one form, and refuse those that cannot be meant."""
        self._set("lfp", _each_once(self.lfp))
        self._set("series", _each_once(self.series))
        Selection.of(self.sweeps, self.from_s, self.to_s)
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"rate_hz is {self.rate_hz}; give the sampling rate in Hz, above 0.")
        self._set("mains", str(self.mains))
        if self.reference:
            self._set("reference", Path(self.reference))
        check_choice("mains", self.mains, Mains)
        check_choice("rule", self.rule, Rule)
        check_choice("threshold", self.threshold, Method)
        self._check_times()
        _check_scale("vm_scale", self.vm_scale)
        _check_scale("lfp_scale", self.lfp_scale)
        self._set("bridge_mohm", _bridge(self.bridge_mohm))
        if not abs(self.junction_mv) <= _MOST_JUNCTION_MV:
            raise InputError(
                f"junction_mv is {self.junction_mv}; give the liquid junction potential in mV, "
                f"between -{_MOST_JUNCTION_MV:g} and {_MOST_JUNCTION_MV:g}."
            )
        self._set("junction_mv", float(self.junction_mv))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)  # the class is frozen

    def _check_times(self) -> None:
        if not self.before_ms >= LEAST_BEFORE_MS:
            raise InputError(f"before_ms is {self.before_ms}; give {LEAST_BEFORE_MS:g} or more.")
        if not abs(self.lfp_delay_us or 0) <= _MOST_DELAY_US:
            raise InputError(
                f"lfp_delay_us is {self.lfp_delay_us}; give the µs by which the LFP lags Vm, "
                f"between -{_MOST_DELAY_US:g} and {_MOST_DELAY_US:g}."
            )


def _each_once(given: object) -> tuple[object, ...]:
    """Turn None, one choice or a list of choices into a tuple without repeats."""
    choices = given if isinstance(given, list | tuple) else [given]
    return tuple(dict.fromkeys(choice for choice in choices if choice is not None))


def _check_scale(name: str, scale: float | None) -> None:
    if scale is not None and not 0 < abs(scale) < math.inf:
        raise InputError(
            f"{name} is {scale}; give the number of mV in one stored unit, which cannot be 0."
        )


def _bridge(given: object) -> object:
    """A mode as it is, or a resistance as a number, also where a flag gave it as text."""
    word = str(given).strip().lower()
    if word in get_args(BridgeMode):
        return word
    try:
        mohm = float(word)
    except ValueError:
        mohm = math.nan
    if not abs(mohm) <= _MOST_BRIDGE_MOHM:
        raise InputError(
            f"bridge_mohm is {given!r}; give auto, always, off, or the MΩ that the bridge left "
            f"unbalanced, between -{_MOST_BRIDGE_MOHM:g} and {_MOST_BRIDGE_MOHM:g}."
        )
    return mohm
