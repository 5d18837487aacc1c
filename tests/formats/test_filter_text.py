"""Filters as people describe them."""

import pytest

from aisid.formats.filter_text import filters_in


@pytest.mark.parametrize(
    ("text", "highpass_hz", "lowpass_hz"),
    [
        ("High-pass 4-pole Bessel filter at 500 Hz", 500, None),  # the standard's two examples
        ("Low-pass filter at 300 Hz", None, 300),
        ("High-pass, 4-pole Bessel, 1 kHz", 1000, None),
        ("highpass_300Hz", 300, None),
        ("300 Hz high-pass; 6 kHz low-pass", 300, 6000),
        ("HPF 0.1Hz LPF 7.5kHz", 0.1, 7500),
        ("low cutoff: 300 Hz, high cutoff: 6000 Hz", 300, 6000),
        ("bandpass 300-6000 Hz", 300, 6000),
        ("Band-pass filtered between 300 and 3000 Hz", 300, 3000),
        ("2nd order Butterworth, 0.3\u20133 kHz", 300, 3000),
        ("300-3 kHz", 300, 3000),
        ("0,1 Hz to 10,000 Hz", 0.1, 10_000),
        ("bandpass [300, 5000] Hz, notch 58-62 Hz", 300, 5000),
        ("1-7500 Hz, notch", 1, 7500),
        ("DC-10 kHz", None, 10_000),
        ("10 kHz 4-pole Bessel, digitized at 50 kHz", None, 10_000),
        ("Bessel 2 kHz, no high-pass", None, 2000),
        ("anti-aliasing low-pass filter at 7.5 kHz", None, 7500),
        ("50 Hz notch", None, None),
        ("none", None, None),
        ("n/a", None, None),
        ("", None, None),
    ],
)
def test_the_corners_are_read(text, highpass_hz, lowpass_hz):
    assert filters_in(text) == (highpass_hz, lowpass_hz)


@pytest.mark.parametrize(
    "text",
    [
        "high-pass filtered",
        "300 Hz",
        "300-3000",
        "low-pass filtered and downsampled to 1250 Hz",
        "AP band: 500 Hz high-pass; LFP band: 1000 Hz low-pass",
        "high-pass 3 kHz, low-pass 300 Hz",
    ],
)
def test_nothing_is_guessed(text):
    assert filters_in(text) is None
