"""What the settings that a file states do to the timing, shape and sign of its signals."""

from __future__ import annotations

from aisid.data.checks.check import Check
from aisid.data.recording import Channel
from aisid.data.units import standard

_BESSEL_DELAY = 0.336  # of a four-pole Bessel filter, in periods of its corner frequency


def lfp_delay(vm: Channel, lfp: Channel, given_us: float | None) -> tuple[float, list[Check]]:
    """How much later than Vm the LFP arrives, in µs, and what the user should know about that."""
    if given_us is not None:
        return given_us or 0.0, []
    if vm.lowpass_hz == lfp.lowpass_hz:
        return 0.0, []
    if vm.lowpass_hz and lfp.lowpass_hz:
        delay_us = _delay_us(lfp.lowpass_hz) - _delay_us(vm.lowpass_hz)
        way = "earlier" if delay_us > 0 else "later"
        check = Check.of(
            "unequal_filters",
            abs(delay_us),
            vm_khz=vm.lowpass_hz / 1e3,
            lfp_khz=lfp.lowpass_hz / 1e3,
            way=way,
        )
        return delay_us, [check]
    if vm.lowpass_hz:
        return 0.0, [_lone_filter_check("Vm", vm.lowpass_hz)]
    if lfp.lowpass_hz:
        return 0.0, [_lone_filter_check("The LFP", lfp.lowpass_hz)]
    return 0.0, []


def _lone_filter_check(channel: str, corner_hz: float) -> Check:
    """Check the delay of the only channel whose filter the file states."""
    return Check.of("unknown_filter", _delay_us(corner_hz), channel=channel, khz=corner_hz / 1e3)


def _delay_us(corner_hz: float) -> float:
    return _BESSEL_DELAY * 1e6 / corner_hz


def amplifier_checks(lfp: Channel, *, inverted: bool) -> list[Check]:
    unit, _ = standard(lfp.stored_unit)
    may_be_upside_down = unit == "pA" and not inverted
    return [
        Check.of("stated_highpass", lfp.highpass_hz or 0),
        Check.of("voltage_clamp", may_be_upside_down, channel=lfp.name, unit=lfp.stored_unit),
    ]
