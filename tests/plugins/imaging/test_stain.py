from pathlib import Path

import numpy as np
import pytest
import tifffile

X = np.arange(0, 60, 0.2)
BELL = np.exp(-(((X - 25) / 6) ** 2) / 2)


def stain(run, values, *flags, heading="Distance_(microns),Gray_Value", x=X):
    np.savetxt("a.csv", np.column_stack([x, values]), delimiter=",", header=heading, comments="")
    return run("stain", "a.csv", "--json", "--no-archive", *flags)


@pytest.mark.parametrize("level", [0.1, 0.33])
def test_a_gaussians_limits(run, level):
    (found,) = stain(run, 50 + 900 * BELL, "--level", level, "--smooth-um", 0).json["paths"]
    reach = 6 * np.sqrt(-2 * np.log(level))
    assert [found[k] for k in ("start_um", "peak_um", "end_um")] == pytest.approx(
        [25 - reach, 25, 25 + reach], abs=0.05
    )


def test_the_interval_holds_the_limit_without_noise(run):
    true, rng = (
        stain(run, BELL, "--level", 0.33).json["paths"][0]["end_um"],
        np.random.default_rng(0),
    )
    noisy = [
        stain(run, BELL + rng.normal(0, 0.12, len(X)), "--level", 0.33).json["paths"][0]
        for _ in range(30)
    ]
    assert sum(low <= true <= high for low, high in (found["end_ci_um"] for found in noisy)) >= 26


def test_a_profile_that_ends_bright_or_holds_no_marker(run):
    (cut,) = stain(run, BELL[:140], x=X[:140]).json["paths"]
    assert (cut["end_um"], cut["length_um"], "still bright" in cut["warnings"][0]) == (
        None,
        None,
        True,
    )
    (flat,) = stain(run, np.random.default_rng(0).normal(100, 5, len(X))).json["paths"]
    assert "no marker" in flat["missing"]["start_um"]


def test_a_profile_in_pixels_needs_its_scale(run):
    pixels = {"heading": "", "x": np.arange(len(X))}
    assert "--pixel-um" in stain(run, BELL, **pixels).err
    assert stain(run, BELL, "--pixel-um", 0.2, **pixels).json["paths"][0][
        "peak_um"
    ] == pytest.approx(25)


def test_two_markers_in_a_stack(run):
    across = np.exp(-(((np.arange(40) - 20) * 0.2 / 0.5) ** 2) / 2)[:, None]
    stack = np.zeros((3, 2, 40, len(X)), "f4")
    stack[1, 0], stack[2, 1] = across * BELL, across * np.roll(BELL, 25)
    tifffile.imwrite(
        "a.tif", stack, imagej=True, resolution=(5, 5), metadata={"axes": "ZCYX", "unit": "micron"}
    )
    Path("axon.csv").write_text("x,y\n0,20\n299,20")
    found = run(
        "stain",
        "a.tif",
        "--path",
        "axon.csv",
        "--channel",
        "1=AnkG",
        "--channel",
        "2=Nav",
        "--json",
        "--figure",
        "a.svg",
    ).json["paths"]
    assert {p["marker"]: round(p["peak_um"]) for p in found} == {"AnkG": 25, "Nav": 30}
    assert found[0]["diameter_um"] == pytest.approx(2.355 * 0.5, rel=0.03)


def test_real_profiles(shared, run):
    flags = ("--level", 0.33, "--json", "--no-archive")
    (found,) = run(
        "stain",
        shared / "profiles/utrecht.txt",
        "--pixel-um",
        1 / 15.8,
        "--smooth-um",
        51 / 15.8,
        *flags,
    ).json["paths"]
    assert (found["start_um"], found["end_um"]) == pytest.approx((7.2, 23.6), abs=0.1)
    assert "still bright" in run("stain", shared / "profiles/20130321c2.txt", *flags).out


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Gray_Value,Distance (µm),note", "{v},{x},ok"),
        (" ,X,Y", "{i},{x},{v}"),
        ("x,y,distance_um,AnkG", "{i},3,{x},{v}"),
        ("", "{i},{x},{v}"),
    ],
)
def test_the_distance_is_found_among_other_columns(run, heading, row):
    (plain,) = stain(run, BELL).json["paths"]
    rows = (row.format(i=i + 1, x=x, v=v) for i, (x, v) in enumerate(zip(X, BELL, strict=True)))
    Path("b.csv").write_text("\n".join([heading, *rows]), "utf-8")
    (found,) = run("stain", "b.csv", "--json", "--no-archive").json["paths"]
    assert found["length_um"] == pytest.approx(plain["length_um"])


@pytest.mark.parametrize(
    ("text", "is_path", "cause"),
    [
        ("x,y\n", True, "no points"),
        ("x,1,20,40\ny,5,5,5\n", True, "Transpose"),
        ("um,grey\n0,1\n1,2\n", False, "too few rows of values (2)"),
        ("um,grey\n" + "".join(f"{um},\n" for um in range(20)), False, "'grey' is empty"),
    ],
)
def test_a_table_is_refused_for_its_true_fault(run, text, is_path, cause):
    Path("table.csv").write_text(text)
    tifffile.imwrite("image.tif", np.ones((20, 60), np.uint8))
    words = ["image.tif", "--path", "table.csv"] if is_path else ["table.csv"]
    assert cause in " ".join(run("stain", *words, "--pixel-um", 1).err.split())
