"""What the filters that a file states do to the timing and the shape of its signals."""

from __future__ import annotations

from aisid.data.recording import Channel

_BESSEL_DELAY = 0.336  # of a four-pole Bessel filter, in periods of its corner frequency
_SLOW_FILTER_HZ = 5000.0  # at or below this, a filter's delay matters beside the AIS's lead
# A one-pole high-pass at this frequency takes a quarter off an event that lasts 1 ms.
_DISTORTING_HZ = 50.0


def lfp_delay(vm: Channel, lfp: Channel, given: float | None) -> tuple[float, tuple[str, ...]]:
    """How much later than Vm the LFP arrives, and what the user should know about that."""
    if given is not None or vm.lowpass_hz == lfp.lowpass_hz:
        return given or 0.0, ()
    if vm.lowpass_hz and lfp.lowpass_hz:
        delay_us = _BESSEL_DELAY * 1e6 * (1 / lfp.lowpass_hz - 1 / vm.lowpass_hz)
        return delay_us, (
            f"Vm is filtered at {vm.lowpass_hz / 1e3:g} kHz and the LFP at "
            f"{lfp.lowpass_hz / 1e3:g} kHz, so the LFP has been moved {abs(delay_us):.0f} µs "
            f"{'earlier' if delay_us > 0 else 'later'}. It is better to give both the same filter.",
        )
    name, hz = ("Vm", vm.lowpass_hz) if vm.lowpass_hz else ("The LFP", lfp.lowpass_hz or 0)
    warning = (
        f"{name} is filtered at {hz / 1e3:g} kHz, which delays it by "
        f"{_BESSEL_DELAY * 1e6 / hz:.0f} µs, and the file does not state the other channel's "
        "filter. Give the LFP's delay behind Vm with --lfp-delay-us; it is 0 if they are alike."
    )
    return 0.0, (warning,) if hz <= _SLOW_FILTER_HZ else ()


def highpass_warnings(lfp: Channel) -> tuple[str, ...]:
    warning = (
        f"The file states a high-pass filter of {lfp.highpass_hz or 0:g} Hz on the LFP. That "
        "shrinks each event and adds one of the other sign after it. Set it to 10 Hz or less."
    )
    return (warning,) if (lfp.highpass_hz or 0) >= _DISTORTING_HZ else ()
