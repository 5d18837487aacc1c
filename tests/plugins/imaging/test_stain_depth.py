"""Stains in stacks, fields and super-resolution, on simulated axons of known geometry."""

import gzip
from pathlib import Path

import numpy as np
import pytest
import roifile
import tifffile
from scipy import ndimage

import aisid
from aisid_imaging import measure_stain
from aisid_imaging.images.lines import Line
from aisid_imaging.images.paths import gather_lines, read_lines
from aisid_imaging.stains.depth import Channel
from aisid_imaging.stains.fields import Axes
from aisid_imaging.stains.pictures import read_picture
from tests.plugins.again import assert_comes_back

PIXEL_UM, STEP_UM = 0.25, 0.8
SHAPE = (48, 80, 230)
ALONG_UM = np.linspace(0, 50, 1001)


def axon(dip=40, y_um=10.0, z_um=3.0):
    """A straight axon of 50 µm, as points × (x, y, z) in µm."""
    dip = np.radians(dip)
    return (3, y_um, z_um) + ALONG_UM[:, None] * (np.cos(dip), 0, np.sin(dip))


def in_voxels(xyz_um):
    return xyz_um / (PIXEL_UM, PIXEL_UM, STEP_UM)


def light(xyz_um, ais_um=(10, 40)):
    """The AIS on a faint axon, blurred more in depth than across."""
    marker = 0.1 + ((ais_um[0] <= ALONG_UM) & (ais_um[1] >= ALONG_UM))
    x, y, z = (
        np.exp(-(((np.arange(n)[:, None] * size - place) / blur) ** 2) / 2)
        for n, size, place, blur in zip(
            SHAPE[::-1], (PIXEL_UM, PIXEL_UM, STEP_UM), xyz_um.T, (0.35, 0.35, 0.8), strict=True
        )
    )
    return 40 * (z[:, None] * y * marker) @ x.T


def save(values, axes="ZYX", **more):
    counts = np.random.default_rng(0).poisson(values + 50).astype("u2")
    about = {"axes": axes, "unit": "um", **more}
    tifffile.imwrite("a.tif", counts, imagej=True, resolution=(4, 4), metadata=about)


def measure(*paths, **how):
    return measure_stain("a.tif", *paths, level=0.5, **how)


def limits_of(stain):
    return pytest.approx((stain.start_um.value, stain.end_um.value), abs=0.8)


def write_swc(xyz, header):
    rows = [f"{i} 2 {x} {y} {z} 0.5 {i - 1 or -1}" for i, (x, y, z) in enumerate(xyz, 1)]
    Path("a.swc").write_text("\n".join([header, *rows]), "utf-8")


def snt(xyz_um):
    """As SNT traces, from each voxel to a neighbour."""
    voxels = in_voxels(xyz_um).round()
    voxels = voxels[np.diff(voxels, axis=0, prepend=-1).any(axis=1)]
    points = "".join(f'<point x="{x}" y="{y}" z="{z}"/>' for x, y, z in voxels)
    spacing = f'<samplespacing x="{PIXEL_UM}" y="{PIXEL_UM}" z="{STEP_UM}" units="micron"/>'
    return f'<tracings>{spacing}<path id="0" name="cell 1">{points}</path></tracings>'.encode()


def write_rois(*positions):
    shapes = []
    for number, position in enumerate(positions, 1):
        shape = roifile.ImagejRoi.frompoints([[12, 40], [212, 40]], name=f"r{number}", **position)
        shape.roitype = roifile.ROI_TYPE.POLYLINE
        shapes.append(shape)
    roifile.roiwrite("a.zip", shapes)


@pytest.mark.parametrize(
    ("name", "header", "convert"),
    [
        ("a.swc", "# All positions and radii in µm", lambda xyz: xyz),
        ("a.swc", "# All positions and radii in nm", lambda xyz: 1000 * xyz),
        ("a.swc", "# no unit", in_voxels),
        ("a.csv", "x (um),y (um),z (um)", lambda xyz: xyz),
        ("a.csv", "x,y,z (um)", lambda xyz: xyz / (PIXEL_UM, PIXEL_UM, 1)),
        ("a.csv", "axis-0,axis-1,axis-2", lambda xyz: in_voxels(xyz)[:, ::-1]),
    ],
)
def test_a_diving_axon_is_measured_in_depth(name, header, convert):
    save(light(axon()), spacing=STEP_UM)
    points = convert(axon()[::100])
    if name == "a.swc":
        write_swc(points, header)
    else:
        np.savetxt(name, points, delimiter=",", header=header, comments="")
    (stain,) = measure()
    assert (limits_of(stain), stain.warnings) == ((10, 40), ())


@pytest.mark.parametrize(("dip", "pack"), [(8, bytes), (20, gzip.compress), (40, bytes)])
def test_snts_stairs_add_no_length_and_its_file_tells_the_step(dip, pack):
    save(light(axon(dip)))
    Path("a.traces").write_bytes(pack(snt(axon(dip))))
    (stain,) = measure()
    assert (stain.label, limits_of(stain), stain.warnings) == ("cell 1", (10, 40), ())


def test_a_path_with_depth_gives_true_lengths_on_a_projection():
    save(light(axon()).max(axis=0), "YX")
    (stain,) = measure({"axon": axon()[::500]}, paths_in_um=True)
    assert limits_of(stain) == (10, 40)
    assert "only if this is a projection" in stain.warnings[0]


def test_a_folder_of_planes_is_a_stack():
    Path("planes").mkdir()
    for number, plane in enumerate(two_fields()):
        tifffile.imwrite(f"planes/{number}.tif", plane)
    assert np.array_equal(
        read_picture(Path("planes"), "max", None).channels[0], two_fields().max(0)
    )


@pytest.mark.parametrize("dip", [15, 40])
def test_a_trace_dives_with_its_axon_and_passes_under_a_brighter_one(dip):
    crossing = axon(0)[:, [1, 0, 2]] + (10, -15, 30)
    save(light(axon(dip)) + 3 * light(crossing))
    (stain,) = results = measure(trace=[in_voxels(axon(dip))[[0, -1], :2]], step_um=STEP_UM)
    assert limits_of(stain) == (10, 40)
    assert_comes_back(results)


def test_points_with_depth_come_back():
    save(light(axon()), spacing=STEP_UM)
    assert_comes_back(measure({"axon": axon()[::500]}, paths_in_um=True))


@pytest.mark.parametrize(("step_um", "n_axes", "advice"), [(STEP_UM, 2, "z"), (None, 3, "-step")])
def test_a_projection_gives_a_lower_limit(step_um, n_axes, advice):
    save(light(axon()))
    (stain,) = measure({"axon": in_voxels(axon())[::500, :n_axes]}, step_um=step_um)
    assert stain.length_um.value == pytest.approx(30 * np.cos(np.radians(40)), abs=0.8)
    assert "lower limit" in stain.warnings[0]
    assert advice in stain.warnings[0]


def test_a_path_at_the_wrong_depth():
    save(light(axon(10)), spacing=STEP_UM)
    (stain,) = measure({"axon": axon(10, z_um=15)}, paths_in_um=True)
    assert "above or below" in stain.warnings[0]
    with pytest.raises(aisid.InputError, match="runs out of the stack"):
        measure({"axon": axon(10, z_um=35)}, paths_in_um=True)


def test_an_roi_keeps_to_the_neurite_in_its_plane():
    save(light(axon(10)) + 3 * light(axon(0, z_um=32), (20, 30)), spacing=STEP_UM)
    write_rois({"position": 8}, {"z": 40})
    first, second = measure()
    assert (limits_of(first), limits_of(second)) == ((9.8, 39.4), (20, 30))


def two_fields():
    return np.array([light(axon(0), ais).max(axis=0) for ais in ((10, 40), (20, 30))])


@pytest.mark.parametrize(
    ("axes", "key", "label"),
    [("TYX", "t", "r1 (time 2)"), ("TYX", "position", "r1 (time 2)"), ("ZYX", "position", "r1")],
)
def test_each_roi_is_measured_on_the_field_where_it_was_drawn(axes, key, label):
    save(two_fields(), axes)
    write_rois({key: 1}, {key: 0})
    results = measure()
    assert [limits_of(stain) for stain in results] == [(20, 30), (10, 40)]
    assert results[0].label == results[0].inputs[0].part == label
    assert_comes_back(results)


def test_time_points_are_chosen_and_never_projected():
    save(two_fields(), "TYX")
    write_rois({})
    with pytest.raises(aisid.InputError, match=r"2 time points.*from time=1 to time=2"):
        measure()
    with pytest.raises(aisid.InputError, match="has no time=3"):
        measure(dataset="time=3")
    results = measure(dataset="time=2", soma=(5, 5))
    assert [each.label for each in results] == ["r1 (time 2)", "soma (time 2)"]
    assert limits_of(results[0]) == (20, 30)
    assert_comes_back(results)


def test_an_roi_is_not_moved_to_another_field():
    save(two_fields(), "TYX")
    write_rois({"t": 0}, {"t": 1})
    assert [stain.label for stain in measure(dataset="time=2")] == ["r2 (time 2)"]
    Path("a.zip").unlink()
    write_rois({"t": 0})
    with pytest.raises(aisid.InputError, match="r1 is on time=1"):
        measure(dataset="time=2")


def test_the_planes_of_a_field_among_many_axes():
    axes = Axes.of("a.nd2", [("P", 2), ("T", 1), ("Q", 3), ("C", 2)])
    assert axes.planes({"position": 2}).tolist() == [[6, 8, 10], [7, 9, 11]]
    assert axes.planes({"position": 1, "plane": 3}).tolist() == [[4], [5]]
    with pytest.raises(aisid.InputError, match="4 tiles and 2 images"):
        Axes.of("a.czi", [("M", 4), ("Q", 2), ("Z", 3)]).planes({})


@pytest.mark.parametrize(("pixel_um", "angle"), [(0.02, 0), (0.04, 25)])
def test_a_trace_keeps_to_the_middle_of_periodic_rings(pixel_um, angle):
    heading = np.exp(1j * np.radians(angle))
    y, x = np.indices((int(12 / pixel_um), int(24 / pixel_um))) * pixel_um
    on_axon = (x + 1j * y - (2 + 2j)) / heading
    rings = np.cos(np.pi * on_axon.real / 0.19) ** 4
    walls = np.exp(-(((abs(on_axon.imag) - 0.5) / 0.06) ** 2) / 2) + 0.3 * (abs(on_axon.imag) < 0.5)
    random = np.random.default_rng(0)
    patches = ndimage.gaussian_filter(random.normal(size=x.shape), 0.15 / pixel_um)
    image = random.poisson(1 + 30 * rings * walls * np.exp(0.5 * patches / patches.std()))
    ends = np.array([2 + 2j, 2 + 2j + 20 * heading]).view(float) / pixel_um
    (line,) = gather_lines([], [ends], image, name="a", pixel_um=pixel_um, in_um=False)
    assert line.length_px * pixel_um == pytest.approx(20, rel=0.015)
    assert not line.warnings


NEURONJ = (
    "// NeuronJ Data File - DO NOT CHANGE|1.4.3|// Parameters|1|// Tracing N1|1|1|0|Default|"
    "// Segment 1 of Tracing N1|1|2|6|2|// Segment 2 of Tracing N1|11|4|// Tracing N2|2|0|0|left|"
    "// Segment 1 of Tracing N2|5|5|5|20|// End of NeuronJ Data File|"
)


def test_neuronj():
    Path("a.ndf").write_bytes(NEURONJ.replace("|", "\r\n").encode())
    assert {line.name: line.corners.tolist() for line in read_lines(Path("a.ndf"))} == {
        "N1": [[1, 2], [6, 2], [11, 4]],
        "left": [[5, 5], [5, 20]],
    }


@pytest.mark.parametrize(
    ("name", "content"), [("a.ndf", NEURONJ[:150].replace("|", "\n")), ("a.traces", "<tracings><p")]
)
def test_a_tracers_file_that_is_cut_short(name, content):
    Path(name).write_text(content)
    with pytest.raises(aisid.InputError, match="truncated"):
        read_lines(Path(name))


def test_a_path_that_was_traced_at_another_scale():
    save(light(axon(0)))
    Path("a.traces").write_bytes(snt(axon(0)))
    assert "traced on pixels of 0.25 µm" in measure(pixel_um=0.3)[0].warnings[0]


def test_real_snt_paths_have_the_lengths_that_snt_states(shared):
    lines = read_lines(shared / "morphology/other/SequentiallyBranchingTrace.traces")
    steps = [np.diff(np.column_stack([line.corners, line.drawn.z]), axis=0) for line in lines]
    lengths_um = [np.linalg.norm(each, axis=1).sum() for each in steps]
    assert lengths_um == pytest.approx([202.319, 83.949, 106.861], abs=0.01)


def profile_of(planes, depth_px=None):
    picture = read_picture(planes[None], "max", None)._replace(pixel_um=PIXEL_UM, step_um=STEP_UM)
    line = Line("axon", np.array([[12, 40], [212, 40]]), depth_px=depth_px)
    return Channel(picture, 0).view(line).profile


@pytest.mark.parametrize("depth_px", [None, np.array([12.0, 12.0])])
def test_the_background_is_local_and_ignores_a_neighbour(depth_px):
    ramp = 100 + np.arange(SHAPE[2])
    profile = profile_of(ramp + light(axon(0)) + light(axon(0, y_um=14.5)), depth_px)
    assert profile.background[15:-15] == pytest.approx(ramp[27:198], abs=4)
    assert (profile.width_um, profile.saturated.max()) == (1, 0)


@pytest.mark.parametrize("depth_px", [None, np.array([12.0, 12.0])])
@pytest.mark.parametrize(("top", "dtype"), [(255, "u1"), (4095, "u2"), (3000, "f4")])
def test_saturation_is_found_at_any_ceiling(top, dtype, depth_px):
    counts = np.random.default_rng(0).poisson(light(axon(0)) * top / 400 + 10)
    saturated = profile_of(counts.clip(max=top).astype(dtype), depth_px).saturated
    assert saturated[50:150].min() > 0.5
    assert not saturated[:30].any()
    assert not profile_of(counts.astype("u2"), depth_px).saturated.any()
