"""What the settings that a file states do to the timing, shape and sign of its signals."""

from __future__ import annotations

from aisid.data.checks.check import Check
from aisid.data.recording import Channel
from aisid.data.units import standard

_BESSEL_DELAY = 0.336  # of a four-pole Bessel filter, in periods of its corner frequency


def lfp_delay(vm: Channel, lfp: Channel, given_us: float | None) -> tuple[float, list[Check]]:
    """How much later than Vm the LFP arrives, in µs, and what the user should know about that."""
    if given_us is not None or vm.lowpass_hz == lfp.lowpass_hz:
        return given_us or 0.0, []
    if vm.lowpass_hz and lfp.lowpass_hz:
        delay_us = _delay_us(lfp.lowpass_hz) - _delay_us(vm.lowpass_hz)
        check = Check.of(
            "unequal_filters",
            abs(delay_us),
            vm_khz=vm.lowpass_hz / 1e3,
            lfp_khz=lfp.lowpass_hz / 1e3,
            way="earlier" if delay_us > 0 else "later",
        )
        return delay_us, [check]
    channel = "Vm" if vm.lowpass_hz else "The LFP"
    hz = vm.lowpass_hz or lfp.lowpass_hz
    if not hz:
        return 0.0, []
    return 0.0, [Check.of("unknown_filter", _delay_us(hz), channel=channel, khz=hz / 1e3)]


def _delay_us(corner_hz: float) -> float:
    return _BESSEL_DELAY * 1e6 / corner_hz


def amplifier_checks(lfp: Channel, *, inverted: bool) -> list[Check]:
    is_current = standard(lfp.stored_unit)[0] == "pA"
    return [
        Check.of("stated_highpass", lfp.highpass_hz or 0),
        Check.of(
            "voltage_clamp", is_current and not inverted, channel=lfp.name, unit=lfp.stored_unit
        ),
    ]
