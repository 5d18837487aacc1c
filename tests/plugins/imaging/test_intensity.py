"""What a stain gives beside its length: intensities, their checks, and the contact sheet."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

import aisid
from aisid_imaging import measure_stain
from aisid_imaging.stains.contact_sheet import contact_sheet

PIXEL_UM = 0.25
UM = np.arange(280) * PIXEL_UM
ACROSS = np.abs(np.arange(60) - 30)[:, None] <= 4  # an axon that is wider than the band
PATH = {"axon": [[0, 30], [279, 30]]}
SHARP = {"pixel_um": PIXEL_UM, "level": 0.5}


def between(start_um, end_um):
    return (start_um <= UM) & (end_um > UM)


def image(along, background=50, seed=0):
    return np.random.default_rng(seed).poisson(background + ACROSS * along).astype(np.uint16)


def failed(stain):
    return [check.name for check in stain.checks if not check.passed]


def test_intensity_is_taken_above_a_background_that_changes_along_the_path():
    (stain,) = measure_stain(image(400 * between(10, 40), 50 + UM), PATH, **SHARP)
    assert stain.background == "beside the path"
    assert stain.mean_intensity.value == pytest.approx(400, rel=0.03)
    assert stain.integrated_intensity.value == pytest.approx(400 * 30, rel=0.03)
    assert not stain.warnings


def test_the_interval_of_the_intensity_is_that_of_repeated_images():
    along = 60 * np.exp(-(((UM - 30) / 12) ** 2))
    stains = [measure_stain(image(along, seed=i), PATH, **SHARP)[0] for i in range(25)]
    scatter = np.std([stain.integrated_intensity.value for stain in stains])
    widths = [np.ptp(stain.integrated_intensity.interval) for stain in stains]
    assert 0.7 < np.median(widths) / (3.92 * scatter) < 2


def test_a_table_takes_its_lowest_part_for_the_background():
    np.savetxt("profile.csv", np.c_[UM, 20 + 100 * between(10, 40)], delimiter=",")
    (stain,) = measure_stain("profile.csv", level=0.5)
    assert stain.mean_intensity.value == pytest.approx(100, rel=0.02)
    assert "lowest" in stain.background


@pytest.mark.parametrize("nav", [0, 100])
def test_the_ratio_is_taken_within_the_reference_even_of_a_marker_that_is_gone(nav):
    channels = np.array([image(nav * between(25, 60)), image(400 * between(10, 40), seed=1)])
    reference, other = measure_stain(channels, PATH, channels={2: "AnkG", 1: "Nav"}, **SHARP)
    assert "ratio_to_reference" not in reference.measures
    assert other.reference == "AnkG"
    assert other.ratio_to_reference.value == pytest.approx(nav / 2 / 400, abs=0.01)
    assert other.mean_intensity_in_reference.value == pytest.approx(nav / 2, abs=3)


def test_the_reference_can_be_named_and_a_wrong_name_lists_the_markers():
    channels = np.array([image(100 * between(10, 40)), image(400 * between(10, 40), seed=1)])
    named = {"channels": {1: "Nav", 2: "AnkG"}, **SHARP}
    nav, _ = measure_stain(channels, PATH, reference="AnkG", **named)
    assert nav.ratio_to_reference.value == pytest.approx(0.25, abs=0.01)
    with pytest.raises(aisid.InputError, match="It has Nav, AnkG"):
        measure_stain(channels, PATH, reference="NF186", **named)


@pytest.mark.parametrize("as_table", [False, True])
def test_saturation_is_named_and_leaves_only_a_lower_limit_of_the_intensity(as_table):
    clipped = image(600 * np.exp(-(((UM - 30) / 10) ** 2)), 10).clip(max=255).astype(np.uint8)
    np.savetxt("profile.csv", np.c_[UM, clipped[30]], delimiter=",")
    if as_table:
        (stain,) = measure_stain("profile.csv")
    else:
        (stain,) = measure_stain(clipped, PATH, pixel_um=PIXEL_UM)
    assert failed(stain) == ["stain_saturation"]
    assert (stain.mean_intensity.value, stain.mean_intensity.interval[1]) == (None, None)


@pytest.mark.parametrize(
    ("other", "is_named"),
    [(1500 * between(55, 57), True), (400 * between(55, 58), True), (400 * between(55, 56), False)],
)
def test_another_cells_ais_on_the_path_is_named_and_a_node_is_not(other, is_named):
    (stain,) = measure_stain(image(400 * between(10, 40) + other), PATH, pixel_um=PIXEL_UM)
    assert failed(stain) == ["second_stretch"] * is_named


def folder_of_stains(*ends_um):
    for number, end_um in enumerate(ends_um, 1):
        tifffile.imwrite(f"cell{number}.tif", image(400 * between(10, end_um)))
        Path(f"cell{number}.csv").write_text("x,y\n0,30\n279,30")


def test_the_contact_sheet_marks_each_limit_and_frames_what_is_doubtful():
    folder_of_stains(40, 99)
    stains = [measure_stain(f"cell{number}.tif", **SHARP)[0] for number in (1, 2)]
    sound, doubtful = (ax for ax in contact_sheet(stains).axes if ax.images)
    assert sound.get_title("left") == "cell1.tif\n30.0 µm"
    ticks_um = [line.get_xdata()[0] for line in sound.lines if len(line.get_xdata()) == 5]
    assert ticks_um == pytest.approx([10, 40], abs=0.3)
    assert doubtful.spines["top"].get_linewidth() > sound.spines["top"].get_linewidth()


def test_a_sheet_in_the_folder_is_redrawn_and_never_replaces_a_stain(run):
    folder_of_stains(40, 35)
    command = ("stain", ".", "--pixel-um", PIXEL_UM, "--no-archive", "--contact-sheet")
    assert [run(*command, "sheet.png").status for _ in range(2)] == [0, 0]
    assert Path("sheet.png").read_bytes().startswith(b"\x89PNG")
    Path("cell1.png").write_bytes(b"a stain")
    assert run(*command, "cell1.png").status == 2
    assert Path("cell1.png").read_bytes() == b"a stain"


def test_a_projection_is_recorded_but_does_not_frame_its_tile():
    planes = [image(400 * between(10, 40), seed=seed) for seed in range(3)]
    tifffile.imwrite("stack.tif", np.array(planes), imagej=True, metadata={"axes": "ZYX"})
    (stain,) = measure_stain("stack.tif", PATH, **SHARP)
    assert (stain.depth, "lower limit" in stain.warnings[0]) == ("projected", True)
    assert "orange: 0 of 1" in contact_sheet([stain]).texts[0].get_text()


def test_a_hump_of_background_neither_lengthens_an_ais_nor_makes_one():
    hump = 50 + 300 * np.exp(-(((UM - 35) / 30) ** 2))
    (stain,) = measure_stain(image(400 * between(10, 40), hump), PATH, pixel_um=PIXEL_UM)
    (flat,) = measure_stain(image(400 * between(10, 40)), PATH, pixel_um=PIXEL_UM)
    assert stain.length_um.value == pytest.approx(flat.length_um.value, abs=0.5)
    (empty,) = measure_stain(image(0 * UM, hump), PATH, pixel_um=PIXEL_UM)
    assert empty.peak_um.value is None
