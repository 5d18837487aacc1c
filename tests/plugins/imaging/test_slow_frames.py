"""Frames that are longer than the spike: its shape, its phase in the frame, and its width."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special

from aisid_imaging import measure_speed
from aisid_imaging.movies import locking
from aisid_imaging.movies.patch import patch_spikes
from benchmarks import spike_shapes
from benchmarks.spike_shapes import FRAME_MS, GLOW, TIME_MS, drawn_spike, exposed, holds

UM = np.arange(40)
DELAY = 8.0  # µs/µm
N_SPIKES = 60


def filmed(spikes, *, delay=DELAY, jitter_ms=2.0, mean_ms=15.0, photons=5000, seed=0):
    """`spikes` is one waveform, or one for each µm."""
    rng = np.random.default_rng(seed)
    # The phases are even, so that the luck of their draw does not hide a bias.
    jitter = rng.permutation(special.ndtri((np.arange(N_SPIKES) + 0.5) / N_SPIKES))
    arrivals_ms = mean_ms + jitter_ms * jitter[:, None] + delay * UM / 1e3
    spikes = np.broadcast_to(spikes, (len(UM), len(TIME_MS)))
    change = np.hstack([exposed(spikes[x], arrivals_ms[:, [x]]) for x in UM])
    return rng.poisson(photons * (0.15 + GLOW[:, None] * (1 + 0.35 * change[:, None])))


def measured(frames, **more):
    row = frames.shape[1] // 2
    more = {"pixel_um": 1, "frame_ms": FRAME_MS, "offset": 0, "shutter": "global"} | more
    return measure_speed(frames, {"axon": [[0, row], [UM[-1], row]]}, **more)


def failed(*results):
    return {check.name for result in results for check in result.checks if not check.passed}


def without_area(width_ms):
    """A spike whose after-hyperpolarisation cancels its area, so that it has no centre of mass."""
    spike = drawn_spike(width_ms, 0)
    trough = spike - drawn_spike(width_ms, 0.1)
    return spike - trough * spike.sum() / trough.sum()


@pytest.mark.parametrize(
    "spike", [drawn_spike(2, 0), drawn_spike(1, 0), without_area(1.5), without_area(0.8)]
)
@pytest.mark.parametrize("delay", [DELAY, -DELAY])
def test_the_delay_is_found_whatever_the_shape_and_has_a_sign(spike, delay):
    movie, path = measured(filmed(spike, delay=delay))
    assert movie.n_spikes.value == N_SPIKES
    assert path.whole_delay_us_per_um.value == pytest.approx(delay, rel=0.1)
    assert path.whole_um_per_ms.value == pytest.approx(1e3 / abs(path.whole_delay_us_per_um.value))
    assert not failed(movie, path)


def test_the_interval_holds_the_truth_and_the_error_nears_the_limit_of_shot_noise():
    trials = [spike_shapes.trial(drawn_spike(2, 0.25), seed) for seed in range(12)]
    assert sum(trial.delay_holds for trial in trials) >= 10
    assert 0.5 < np.sqrt(np.mean([(trial.error / trial.limit) ** 2 for trial in trials])) < 1.8


def test_spikes_that_share_a_frame_with_their_undershoot_are_all_found():
    movie, _ = measured(filmed(drawn_spike(0.4, 0.2), photons=20_000))
    assert (movie.n_spikes.value, movie.indicator) == (N_SPIKES, "brightens")


@pytest.mark.parametrize("ais_um", [None, (5, 25)])
def test_a_spike_too_fast_to_time_still_has_delays_that_hold_zero(ais_um):
    _, path = measured(filmed(drawn_spike(1.5, 0.2), delay=0), ais_um=ais_um)
    for segment in path.tables["segments"]["name"]:
        assert path.measures[f"{segment}_um_per_ms"].value is None
        low, high = path.measures[f"{segment}_delay_us_per_um"].interval
        assert -8 < low < 0.5 and -0.5 < high < 8


@pytest.mark.parametrize("method", ["matched", "published"])
@pytest.mark.parametrize("phase", [0, 0.25, 0.5, 0.75])
def test_spikes_locked_to_the_frames_are_named_at_any_phase(method, phase):
    frames = filmed(drawn_spike(1, 0.2), jitter_ms=0.2, mean_ms=(7 + phase) * FRAME_MS)
    movie, path = measured(frames, method=method)
    assert failed(movie) == {"spike_jitter"}
    assert "Jitter the stimulus" in movie.warnings[0]
    assert holds(path.whole_delay_us_per_um, DELAY)
    assert "one phase" in path.whole_widening_us_per_um.missing


def test_the_published_method_does_not_call_jittered_spikes_locked():
    movie, _ = measured(filmed(drawn_spike(1, 0.2)), method="published")
    assert not movie.warnings


def test_the_scatter_about_the_frame_clock():
    rng = np.random.default_rng(0)
    fired = np.flatnonzero(rng.random(200) > 0.2)
    jitter = rng.normal(0, 0.15, len(fired))
    assert locking.scatter(30 * fired + jitter) == pytest.approx(0.15, rel=0.2)
    assert locking.scatter(30.38 * fired + jitter) > 1  # the remedy that the warning gives
    triggered = np.cumsum(rng.integers(20, 90, 50)) + rng.normal(0, 0.05, 50)
    assert locking.scatter(triggered) == pytest.approx(0.05, rel=0.3)


def narrowing(us_per_um):
    return np.array([drawn_spike(1.6 + us_per_um * x / 1e3, 0.1) for x in UM])


def test_a_narrowing_spike_is_reported_and_an_added_delay_adds_just_that():
    paths = [measured(filmed(narrowing(-15), delay=delay))[1] for delay in (0, DELAY)]
    still, delayed = (path.whole_delay_us_per_um.value for path in paths)
    assert still < -3  # the middle of the spike comes earlier, though its rise does not
    assert delayed - still == pytest.approx(DELAY, rel=0.15)
    for path in paths:
        assert failed(path) == {"steady_width"}
        assert holds(path.whole_widening_us_per_um, -15)
        assert path.whole_widening_us_per_um.interval[1] < 0


def test_faint_spikes_may_have_been_missed():
    movie, _ = measured(filmed(drawn_spike(1, 0), photons=50))
    assert "spike_height" in failed(movie)


def test_a_scanning_beam_is_corrected_for_or_named():
    line = filmed(drawn_spike(2, 0.1), delay=DELAY - 12, photons=20_000)[:, [4]]
    _, unsaid = measured(line, shutter=None)
    assert "--column-us" in " ".join(unsaid.warnings)
    _, path = measured(line, shutter=None, column_us=12)
    assert path.whole_delay_us_per_um.value == pytest.approx(DELAY, rel=0.1)
    assert not path.warnings


def later(spike, by_ms):
    return np.interp(TIME_MS - by_ms, TIME_MS, spike)


@pytest.mark.parametrize("gap_ms", [8, 12])
def test_the_spikes_of_a_burst_do_not_spoil_each_others_timing(gap_ms):
    spike = drawn_spike(1.2, 0.1)
    movie, path = measured(filmed(spike + later(spike, gap_ms)))
    assert movie.n_spikes.value == 2 * N_SPIKES
    assert path.whole_delay_us_per_um.value == pytest.approx(DELAY, rel=0.1)


def test_failed_stimuli_that_pass_for_spikes_are_named():
    slow_hump = 0.55 * later(drawn_spike(4, 0), 22)
    movie, _ = measured(filmed(drawn_spike(1.2, 0.1) + slow_hump))
    assert "alike_spikes" in failed(movie)


def test_a_hyperpolarisation_is_no_hidden_spike():
    dip = -0.3 * later(drawn_spike(5, 0), 22)
    movie, _ = measured(filmed(drawn_spike(0.6, 0.15) + dip), indicator="brightens")
    assert movie.n_spikes.value == N_SPIKES


def test_a_period_of_whole_frames_and_a_half_locks_the_spikes_to_two_phases():
    jitter = np.random.default_rng(0).normal(0, 0.05, 80)
    assert locking.scatter(60.5 * np.arange(80) + jitter) == pytest.approx(0.1, rel=0.25)


def test_a_pulse_that_fails_to_fire_is_not_taken_from_the_patch_recording():
    time_ms = np.arange(0, 400, 0.05)
    vm_mv = np.full(len(time_ms), -65.0)
    for at_ms, height_mv in ((50, 100), (150, 35), (250, 95), (350, 35)):
        vm_mv += height_mv * np.interp(time_ms - at_ms, TIME_MS, drawn_spike(1.5, 0))
    np.savez("patch.npz", vm_mv=vm_mv, rate_hz=20_000)
    found = patch_spikes(Path("patch.npz"), vm=None, start_ms=0, frame_ms=1, ticks=np.arange(400))
    assert found.spike_frames == pytest.approx([50, 250], abs=1)
