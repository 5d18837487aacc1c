"""What cameras do to a simulated movie. Each mend is held against the movie without the fault."""

from contextlib import nullcontext
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tifffile

import aisid
from aisid_imaging import measure_speed
from aisid_imaging.movies import api
from aisid_imaging.movies.camera_checks import ASSUMPTIONS
from aisid_imaging.movies.clock import clock_of
from aisid_imaging.movies.reading import Movie
from tests.plugins.again import archived, assert_comes_back
from tests.plugins.imaging import movies

FRAME_MS = 2.0
N_FRAMES = 1000
UM = np.arange(48.0)
SPEED = 100.0
SPIKES_MS = 50 * np.arange(1, 39) + np.random.default_rng(0).uniform(-3, 3, 38)
SPIKE_FRAMES = (SPIKES_MS / FRAME_MS).astype(int)
STAMPS_MS = FRAME_MS * np.arange(N_FRAMES)


@cache
def change():
    """Frames × columns: a spike of height 1 that runs at SPEED without changing."""
    ms = np.arange(-5, 20, 0.02)
    gathered = np.cumsum((1 + np.tanh(ms / 0.4)) / 2 * np.exp(-ms.clip(0) / 2)) * 0.02 / FRAME_MS
    edges = FRAME_MS * np.arange(N_FRAMES + 1)[:, None] - UM / SPEED
    return np.diff(sum(np.interp(edges - at, ms, gathered) for at in SPIKES_MS), axis=0)


def film(*, rows=11, photons=4000, size=0.35, taper=0.0, offset=0, lit=1.0, stray=0.0, seed=0):
    """`lit` multiplies all the light, and `stray` adds a share of the neurite's to any pixel."""
    glow = np.exp(-((np.arange(rows) - rows // 2) ** 2) / 3)[:, None] * (1 - taper * UM / UM[-1])
    background = 0.1 * (rows > 1)  # a line scan is confocal
    light = lit * (background + glow * (1 + size * change()[:, None])) + stray
    rng = np.random.default_rng(seed)
    counts = rng.poisson(photons * light) + rng.normal(offset, 2, light.shape)
    return counts.round().clip(0).astype(np.uint16)


def measured(frames, **more):
    row = frames.shape[1] // 2
    more = {"pixel_um": 1, "frame_ms": FRAME_MS, "shutter": "global"} | more
    return measure_speed(frames, {"axon": [[0, row], [UM[-1], row]]}, **more)


def failed(movie):
    names = [assumption.name for assumption in ASSUMPTIONS]
    of_the_camera = [check for check in movie.checks if check.name in names]
    return {check.name: check.value for check in of_the_camera if not check.passed}


def assert_as_without_the_fault(path, **how):
    _, clean = measured(film(**how), offset=0)
    assert path.whole_um_per_ms.value == pytest.approx(clean.whole_um_per_ms.value, rel=0.05)
    assert path.attenuation_percent_per_um.value == pytest.approx(0, abs=0.08)


def lit_but_for(*spans):
    lit = np.ones((N_FRAMES, 1, 1))
    for start, stop in spans:
        lit[start:stop] = 0
    return lit


def stamped(frames, stamps_ms, frame_ms=FRAME_MS):
    return Movie(
        Path("array"),
        frames.shape,
        lambda start, stop: frames[start:stop],
        frame_ms=frame_ms,
        in_memory=True,
        stamps_ms=stamps_ms,
    )


@pytest.fixture
def measured_with_stamps(monkeypatch):
    def measure(movie, frame_ms=None, **more):
        monkeypatch.setattr(api, "open_movie", lambda *_, **__: nullcontext(movie))
        return measured(movie.read(0, 1), frame_ms=frame_ms, **more)

    return measure


@pytest.fixture
def patch(tmp_path):
    ms = np.arange(0, N_FRAMES * FRAME_MS, 0.05)
    vm = -65 + sum(100 * np.exp(-(((ms - at - 0.5) / 0.5) ** 2)) for at in SPIKES_MS)
    table = np.column_stack([ms, vm + np.random.default_rng(0).normal(0, 0.1, len(ms))])
    file = tmp_path / "patch.csv"
    np.savetxt(file, table, "%.3f", ",", header="time (ms),Vm (mV)", comments="")
    return file


@pytest.mark.parametrize("rows", [1, 3, 7, 21])
@pytest.mark.parametrize(("photons", "size"), [(60, 0.5), (30_000, 0.35), (4000, -0.6)])
def test_a_clean_movie_that_bleaches_fails_no_check(rows, photons, size, patch):
    bleaching = np.geomspace(1, 0.2, N_FRAMES)[:, None, None]
    frames = film(rows=rows, photons=photons, size=size, offset=100, lit=bleaching)
    for more in ({}, {"patch": patch, "offset": 100}):
        assert failed(measured(frames, **more)[0]) == {}


@pytest.mark.parametrize("rows", [1, 2, 4])
def test_a_line_scan_gives_its_speed(rows):
    _, path = measured(film(rows=rows, photons=20_000), filter_px=1.5 * (rows == 2))
    assert path.whole_um_per_ms.value == pytest.approx(SPEED, rel=0.1)


@pytest.mark.parametrize("offset", [400, 20_000])
def test_a_background_takes_an_unknown_offset_with_it(offset):
    movie, path = measured(film(taper=0.6, offset=offset))
    assert failed(movie) == {}
    assert_as_without_the_fault(path, taper=0.6)


def test_without_a_background_amplitudes_need_the_offset_and_a_stated_0_is_one():
    frames = film(rows=1, taper=0.6, offset=1000, photons=20_000)
    movie, path = measured(frames)
    assert list(failed(movie)) == ["unknown_offset"]
    assert "--offset" in path.attenuation_percent_per_um.missing
    assert path.whole_um_per_ms.value == pytest.approx(SPEED, rel=0.1)
    movie, path = measured(frames - 1000, offset=0)
    assert failed(movie) == {}
    assert path.attenuation_percent_per_um.value == pytest.approx(0, abs=0.08)


@pytest.mark.parametrize("flags", [(), ("--offset", 0)])
def test_the_archive_remembers_whether_an_offset_was_given(run, flags):
    np.save("scan.npy", film(rows=1, taper=0.6))
    Path("row.csv").write_text("x,y\n0,0\n47,0")
    scales = ("--pixel-um", 1, "--frame-ms", FRAME_MS)
    results = archived(run, "speed", "scan.npy", "--path", "row.csv", *scales, *flags)
    assert any("unknown_offset" in failed(result) for result in results) == (not flags)
    assert_comes_back(results)


@pytest.mark.parametrize("rows", [1, 11])
@pytest.mark.parametrize("spans", [[(0, 40), (985, 1000)], [(0, 1)], [(0, 5), (310, 420)]])
def test_dark_frames_are_left_out_and_give_the_offset(rows, spans):
    how = {"rows": rows, "taper": 0.5, "photons": 10_000}
    lit = lit_but_for(*spans)
    movie, path = measured(film(**how, offset=8000, lit=lit))
    assert failed(movie) == {"dark_frames": pytest.approx((lit == 0).sum(), abs=2)}
    assert "offset as 8000" in movie.warnings[0]
    assert_as_without_the_fault(path, **how)


def test_a_slow_shutter_that_is_mostly_closed_and_spikes_keep_their_times(patch):
    lit = np.interp(np.arange(N_FRAMES), [605, 615, 935, 945], [0, 1, 1, 0])[:, None, None]
    for more in ({}, {"patch": patch}):
        movie, _ = measured(film(offset=400, lit=lit), **more)
        assert failed(movie) == {"dark_frames": pytest.approx((lit < 1).sum(), abs=2)}
        lit_spikes_ms = SPIKES_MS[lit.ravel()[SPIKE_FRAMES] == 1]
        assert movie.tables["_spikes"]["time_ms"] == pytest.approx(lit_spikes_ms, abs=FRAME_MS)


def test_blank_frames_do_not_give_the_offset_and_the_spike_that_they_cut_is_left_out():
    frames = film(rows=1, taper=0.5, offset=400)
    frames[[3, SPIKE_FRAMES[5] + 1]] = 0
    movie, _ = measured(frames)
    assert set(failed(movie)) == {"dark_frames", "unknown_offset"}
    assert movie.n_spikes.value == len(SPIKES_MS) - 1


@pytest.mark.parametrize("size", [0.35, -0.35])
@pytest.mark.parametrize(("ahead", "length", "share"), [(2, 1, 0.1), (0, 1, 2.0), (3, 8, 0.3)])
def test_a_flash_that_is_brighter_at_one_end_is_subtracted(size, ahead, length, share):
    stray = np.zeros((N_FRAMES, 1, len(UM)))
    for frame in SPIKE_FRAMES - ahead:
        stray[frame : frame + length] = share * (1 + 0.1 * UM / UM[-1])
    movie, path = measured(film(size=size, stray=stray))
    assert (list(failed(movie)), movie.n_spikes.value) == (["stray_light"], len(SPIKES_MS))
    low, high = path.whole_um_per_ms.interval
    assert 85 < path.whole_um_per_ms.value < 115
    assert low - 5 < SPEED < high + 5


def test_a_flash_that_a_rolling_shutter_spreads_over_the_rows_is_subtracted():
    camera = movies.CAMERA
    frames, spikes_ms = movies.frames()
    late_ms = np.abs(np.arange(48) - 23.5) * camera.row_us / 1e3
    edges_ms = camera.frame_ms * np.arange(len(frames) + 1)[:, None] + late_ms
    lit_ms = np.diff(sum((edges_ms - at + 2).clip(0, 2) for at in spikes_ms), axis=0)
    flashed = frames + 0.5 * camera.photons * lit_ms[..., None]
    how = {"pixel_um": camera.pixel_um, "frame_ms": camera.frame_ms, "row_us": camera.row_us}
    (_, clean), (movie, path) = (
        measure_speed(each, {"axon": movies.AXON.corners}, shutter="centre-out", **how)
        for each in (frames, flashed)
    )
    assert list(failed(movie)) == ["stray_light"]
    errors_ms = path.tables["along"]["arrival_ms"] - clean.tables["along"]["arrival_ms"]
    assert errors_ms.std() < 0.02


@pytest.mark.parametrize("photons", [28_000, 45_000])
def test_counts_that_wrapped_at_the_peaks_or_throughout_are_restored(photons, tmp_path):
    frames = film(photons=photons)
    movie, path = measured(frames.view(np.int16), save_average=tmp_path / "average.tif")
    assert list(failed(movie)) == ["wrapped_counts"]
    assert path.whole_um_per_ms.value == pytest.approx(measured(frames)[1].whole_um_per_ms.value)
    assert tifffile.imread(tmp_path / "average.tif").min() > 0


def test_counts_a_little_below_zero_have_not_wrapped():
    movie, path = measured(film().astype(np.int16) - 420)
    assert failed(movie) == {}
    assert_as_without_the_fault(path)


def test_saturation_at_12_bits_counts_only_on_the_paths():
    movie, path = measured(film(photons=3400).clip(max=4095))
    assert list(failed(movie)) == ["saturation"]
    assert path.attenuation_percent_per_um.missing == "pixels are saturated"
    frames = film()
    frames[:, 0, :9] = 65535
    assert failed(measured(frames)[0]) == {}


@pytest.mark.parametrize(
    ("where", "is_on_the_path"),
    [
        (np.s_[::3, 0], False),
        (np.s_[:, -2:], False),
        (np.s_[::3, :, -3:], True),
        (np.s_[:, 5, 20], True),
        (np.s_[::2, :4], True),
        (np.s_[:40], True),
        (np.s_[SPIKE_FRAMES[3]], True),
    ],
)
def test_nan_from_motion_correction_is_passed_over(where, is_on_the_path):
    frames = film().astype(np.float32)
    frames[where] = np.nan
    movie, path = measured(frames)
    assert list(failed(movie)) == ["missing_pixels"] * is_on_the_path
    assert_as_without_the_fault(path)


def test_nan_in_a_movie_that_still_moves():
    frames = film(rows=21).astype(np.float32)
    frames[500:] = np.roll(frames[500:], 2, axis=1)
    frames[::3, :2] = np.nan
    movie, path = measured(frames)
    assert failed(movie) == {"movement": pytest.approx(2, abs=0.2)}
    assert_as_without_the_fault(path, rows=21)


@pytest.mark.parametrize("where", [np.s_[:], np.s_[:, 3:8], np.s_[:, :, 3:], np.s_[::2]])
def test_too_much_nan_is_refused_by_name(where):
    frames = film().astype(np.float32)
    frames[where] = np.nan
    with pytest.raises(aisid.InputError, match="NaN"):
        measured(frames)


@pytest.mark.parametrize("lost", [[510], [110, 335, 336, 710], list(range(410, 420))])
@pytest.mark.parametrize("photons", [100, 4000])
def test_the_patch_recording_is_followed_across_lost_frames(lost, photons, patch):
    movie, path = measured(np.delete(film(photons=photons), lost, axis=0), patch=patch)
    assert failed(movie) == {"out_of_step": pytest.approx(len(lost), abs=0.8)}
    none_lost = measured(film(photons=photons), patch=patch)[1].whole_um_per_ms
    assert path.whole_um_per_ms.value == pytest.approx(none_lost.value, rel=0.05)


def test_a_wrong_start_of_the_patch_recording_is_still_refused(patch):
    with pytest.raises(aisid.InputError, match="--patch-start-ms"):
        measured(film(), patch=patch, patch_start_ms=25)


def test_gaps_in_the_stamps_place_the_patch_and_drop_the_spike_that_they_cut(
    measured_with_stamps, patch
):
    lost = [110, 111, SPIKE_FRAMES[20] + 1]
    with_gaps = stamped(np.delete(film(), lost, axis=0), np.delete(STAMPS_MS, lost))
    for more in ({}, {"patch": patch}):
        movie, path = measured_with_stamps(with_gaps, **more)
        assert (failed(movie), movie.n_spikes.value) == ({"lost_frames": 3}, len(SPIKES_MS) - 1)
        assert path.whole_um_per_ms.value == pytest.approx(SPEED, rel=0.1)


def test_stamps_outrank_the_stated_interval_and_the_flag_outranks_both(measured_with_stamps):
    misstated = stamped(film(), STAMPS_MS, frame_ms=1.0)
    movie, path = measured_with_stamps(misstated)
    assert failed(movie) == {"stated_interval": 50}
    assert path.whole_um_per_ms.value == pytest.approx(SPEED, rel=0.1)
    movie, path = measured_with_stamps(misstated, frame_ms=4.0)
    assert failed(movie) == {"given_interval": 100}
    assert path.whole_um_per_ms.value == pytest.approx(SPEED / 2, rel=0.1)


@pytest.mark.parametrize("interval_ms", [0.4, 1.3, 2.0658])
@pytest.mark.parametrize("late_ms", [0, 0.3, 5])
def test_stamps_that_are_rounded_or_late_give_the_interval_and_no_gaps(interval_ms, late_ms):
    late = np.random.default_rng(0).exponential(late_ms, N_FRAMES)
    stamps_ms = np.maximum.accumulate(interval_ms * np.arange(N_FRAMES) + late).round()
    clock = clock_of(stamped(np.empty((N_FRAMES, 1, 1)), stamps_ms))
    assert clock.interval_ms == pytest.approx(interval_ms, rel=0.01)
    assert clock.ticks[-1] == N_FRAMES - 1


@pytest.mark.parametrize("stamps_ms", [0 * STAMPS_MS, np.nan * STAMPS_MS, STAMPS_MS[:5]])
def test_stamps_that_say_nothing_are_ignored(stamps_ms):
    assert clock_of(stamped(np.empty((N_FRAMES, 1, 1)), stamps_ms)).interval_ms is None
