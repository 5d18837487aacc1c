"""The four timings of the axon model, on spikes whose delays are known."""

import numpy as np
import pytest

import aisid
from aisid_models import measuring
from aisid_models.cables import TIME_MS, Spike
from aisid_models.kinds import Timing
from aisid_models.timings import with_timings

AIS_UM = (10.0, 50.0)
ORIGIN_UM = 30.0
DISTANCE_UM = np.arange(0.25, 100, 0.5)
LATE_MS = 3.0  # so that a wide spike is at rest where the model reads its rest
HALF_WIDTH_IN_SD = 2 * np.sqrt(2 * np.log(2))  # of a Gaussian


def gaussian_spike(peak_ms, half_width_ms):
    sd_ms = np.broadcast_to(half_width_ms / HALF_WIDTH_IN_SD, peak_ms.shape)
    since_peak_ms = TIME_MS - LATE_MS - peak_ms[:, None]
    vm_mv = -70 + 100 * np.exp(-((since_peak_ms / sd_ms[:, None]) ** 2) / 2)
    return Spike(
        ends=np.zeros((len(DISTANCE_UM), 2, 3)),
        diameter_um=np.ones(len(DISTANCE_UM)),
        distance_um=DISTANCE_UM,
        vm_mv=vm_mv,
        current_na=np.zeros_like(vm_mv),
        neurites={"axon": np.arange(len(DISTANCE_UM))},
    )


def timed(spike, ais_um=AIS_UM):
    return with_timings(aisid.Result(kind="model_axon", label=""), spike, ais_um, reach_um=100)


@pytest.fixture(scope="module")
def of_one_shape():
    """A spike that runs both ways at 100 µm/ms, and is wide enough for slow frames."""
    return timed(gaussian_spike(abs(DISTANCE_UM - ORIGIN_UM) / 100, half_width_ms=4.0))


@pytest.mark.parametrize("timing", list(Timing))
def test_every_timing_finds_the_delays_of_a_spike_that_keeps_its_shape(of_one_shape, timing):
    def value(name):
        return of_one_shape.measures[f"{timing}_{name}"].value

    # The published window of 21 pixels rounds off the turn at the origin.
    tolerance = 0.1 if timing is Timing.PUBLISHED else 0.03
    assert value("initiation_um") == pytest.approx(ORIGIN_UM, abs=1)
    for segment, delay in (("ais_back", -10), ("ais_forward", 10), ("axon", 10)):
        assert value(f"{segment}_delay_us_per_um") == pytest.approx(delay, rel=tolerance)
        assert value(f"{segment}_um_per_ms") == pytest.approx(100, rel=tolerance)


def test_no_timing_has_an_interval(of_one_shape):
    assert {measure.interval for measure in of_one_shape.measures.values()} == {None}


def test_a_spike_that_widens_has_a_half_rise_that_runs_ahead_of_its_peak():
    half_width_ms = 2 + 0.008 * DISTANCE_UM
    spike = gaussian_spike(abs(DISTANCE_UM - ORIGIN_UM) / 100, half_width_ms)
    result = timed(spike)
    assert measuring.half_width_ms(spike.vm_mv) == pytest.approx(half_width_ms, rel=0.01)
    assert result.peak_axon_delay_us_per_um.value == pytest.approx(10, rel=0.02)
    assert result.half_rise_axon_delay_us_per_um.value == pytest.approx(10 - 8 / 2, rel=0.02)
    assert result.published_axon_delay_us_per_um.value == pytest.approx(10, rel=0.1)


def test_an_ais_too_short_for_the_camera_keeps_its_exact_timings():
    result = timed(gaussian_spike(DISTANCE_UM / 100, half_width_ms=2.0), ais_um=(10, 11))
    assert result.half_rise_axon_um_per_ms.value == pytest.approx(100, rel=0.01)
    for timing in (Timing.PUBLISHED, Timing.CAMERA):
        assert "cannot time" in result.measures[f"{timing}_axon_delay_us_per_um"].missing
