import csv
import gzip
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid_morphology.anatomy import measure
from aisid_morphology.figure import tree_figure
from aisid_morphology.parts import divide
from aisid_morphology.reading import read_tree
from tests.synthetic import save

# The axon leaves one dendrite 30 µm out. The other forks by Rall's rule.
NODES = [
    (1, 1, 0, 0, 0, 5, -1),
    (2, 3, 5, 0, 0, 1.5, 1), (3, 3, 35, 0, 0, 1.5, 2), (4, 3, 85, 0, 0, 1, 3),
    (5, 2, 35, 10, 0, 0.5, 3), (6, 2, 35, 100, 0, 0.5, 5),
    (7, 4, -5, 0, 0, 1, 1), (8, 4, -25, 0, 0, 1, 7),
    (9, 4, -25, 40, 0, 2 ** (-2 / 3), 8), (10, 4, -25, -10, 0, 2 ** (-2 / 3), 8),
]  # fmt: skip
EXPECTED = {"axon_origin_um": 30, "axon_length_um": 100, "abd_length_um": 80, "abd_segments": 2,
            "abd_diameter_um": 3, "nabd_count": 1, "nabd_length_um": 70, "nabd_segments": 3,
            "soma_diameter_um": 10}  # fmt: skip


def swc(nodes=NODES, separator=" ", form="{:g}"):
    return "\n".join(separator.join(form.format(x) for x in node) for node in nodes)


def measured(text, encoding="utf-8", name="a.swc"):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return measure(divide(read_tree(Path(folder, name))), "a", {})


def check(result):
    assert {name: result.measures[name].value for name in EXPECTED} == pytest.approx(EXPECTED)


@given(
    st.permutations(NODES),
    st.sampled_from([(" ", "."), ("\t", ","), (",", "."), (", ", "."), (";", ",")]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "# Zelle ü\r\n\r\n", "id type x y z r parent\n"]),
)
def test_any_order_and_any_way_of_saving(nodes, marks, encoding, head):
    check(measured(head + swc(nodes, marks[0], "{:.6f}").replace(".", marks[1]), encoding))


def test_a_root_that_is_not_the_soma_and_a_soma_of_three_points():
    parents = {6: -1, 5: 6, 3: 5, 2: 3, 1: 2}
    check(measured(swc([(*n[:6], parents.get(n[0], n[6])) for n in NODES])))
    check(measured(swc([*NODES, (11, 1, 0, 5, 0, 5, 1), (12, 1, 0, -5, 0, 5, 1)])))


def test_branches_and_loose_pieces():
    result = measured(swc([*NODES, (11, 2, 0, 200, 0, 1, -1), (12, 2, 0, 207, 0, 1, 11)]))
    fork = next(row for row in result.rows("branches") if row["node"] == 7)
    assert (fork["order"], fork["length_um"], fork["rall_ratio"]) == (
        1,
        20,
        pytest.approx(1, abs=1e-5),
    )
    assert (result.axon_origin_um.value, result.axon_length_um.value) == (30, 107)
    assert "1 loose" in result.warnings[0]


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("11 3 0 0 0 1 12\n12 3 0 0 0 1 11", "cycle"),
        ("11 3 0 0 0 1 99", "node 11 has a missing parent, 99"),
        ("10 3 0 0 0 1 1", "two nodes with id 10"),
        ("11 3 0 0", "line 11"),
        ("11 3 nan 0 0 1 1", "line 11"),
    ],
)
def test_a_broken_tree(extra, cause):
    with pytest.raises(aisid.InputError, match=cause):
        measured(swc() + "\n" + extra)


def test_neurolucida():
    pytest.importorskip("morphio")
    asc = '("CellBody" (CellBody) (5 0 0 0) (0 5 0 0) (-5 0 0 0) (0 -5 0 0))\n'
    asc += "((Dendrite) (5 0 0 2) (25 0 0 2) ((25 30 0 1) | (25 -10 0 1)))\n"
    asc += "((Axon) (-5 0 0 1) (-45 0 0 1))"
    found = measured(asc, name="a.ASC")
    assert [found.measures[k].value for k in ("nabd_length_um", "axon_length_um")] == [60, 40]


def test_snt():
    points = '<point x="0" y="0" z="0"/><point x="{}" y="{}" z="0"/>'
    traces = '<tracings><samplespacing x="0.5" y="0.5" z="1" units="microns"/>'
    traces += f'<path id="0">{points.format(40, 0)}</path>'
    traces += f'<path id="1" startson="0">{points.format(0, 20)}</path></tracings>'
    assert measured(gzip.compress(traces.encode()), name="a.traces").dendrite_length_um.value == 30


def test_a_chain_of_200_000_nodes():
    chain = [(1, 1, 0, 0, 0, 5, -1), *((i, 3, i, 0, 0, 1, i - 1) for i in range(2, 200_001))]
    assert measured(swc(chain, form="{}")).nabd_length_um.value == 199_998


def test_an_unlabelled_axon_is_named_by_node_or_by_identify(run, cell):
    Path("c.swc").write_text(swc([(n[0], 3 if n[1] == 2 else n[1], *n[2:]) for n in NODES]))

    def origin(*flags):
        return run("morph", "c.swc", "--json", *flags).json["cells"][0]["axon_origin_um"]

    assert (origin(), origin("--axon", 5)) == (None, 30)
    (cell / "sites.csv").write_text("file,neurite,distance_um\n0001,n1,50\n0002,n2,30")
    run("identify", cell, "--cell", "c")
    assert "--neurite" in run("morph", "c.swc", "--axon", "identify").err
    assert (
        origin("--axon", "identify", "--neurite", "n1=6", "--neurite", "n2=9", "--figure", "c.svg")
        == 30
    )
    assert "site: active dendrite" in Path("c.svg").read_text("utf-8")
    assert "electrical initiation" not in Path("c.svg").read_text("utf-8")  # one site gives none
    save(cell / "0005.abf", seed=5)
    (cell / "sites.csv").write_text("file,neurite,distance_um\n0001,n1,50\n0002,n2,30\n0005,n1,40")
    run("identify", cell, "--cell", "c")
    origin("--axon", "identify", "--neurite", "n1=6", "--neurite", "n2=9", "--figure", "c.svg")
    assert "electrical initiation" in Path("c.svg").read_text("utf-8")


def test_the_figure_places_each_site_and_names_the_neurites_that_it_cannot():
    def site(neurite, distance_um):
        findings = {"verdict": "undecided", "on_ais": "no"}
        place = aisid.Place(neurite, distance_um)
        return aisid.Result(kind="site", label="", place=place, findings=findings)

    tree = read_tree(np.array(NODES))
    morph = measure(divide(tree), "a", {"left": tree.index("9")})
    (ax,) = tree_figure(morph, [site("left", 30), site("other", 30)]).axes
    marks = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert marks["site: not the AIS"] == [[-25, 10]]
    assert marks["other: not placed"] == []


def test_the_37_cells_of_moubarak_et_al(shared, run):
    folder = shared / "morphology/moubarak2022"
    cells = {c["cell"]: c for c in run("morph", folder, "--json", "--no-archive").json["cells"]}
    with (folder / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            names = list(row)[1:7]
            assert np.allclose(
                [cells[row["cell"]][n] for n in names], [float(row[n]) for n in names], atol=0.06
            )
    assert len(cells) == 37


@pytest.mark.parametrize(
    ("start", "origin_um", "length_um"),  # lengths by NeuroM 4, or as SNT wrote them
    [("Chat", 16.4, 4810.5), ("485184849", 14.5, 12518.6), ("AA0001", None, 13559.1),
     ("H16", 0, 12445.3), ("OP_1", 0, 746.4), ("bio_neuron", 0, 21075.2),
     ("hay", 0, 12619.0), ("Multiple", None, 533.4),
     ("Sequentially", None, 393.1)],
)  # fmt: skip
def test_other_real_files(shared, start, origin_um, length_um):
    found = measure(
        divide(read_tree(next((shared / "morphology/other").glob(start + "*")))), "", {}
    )
    assert found.axon_origin_um.value == (
        None if origin_um is None else pytest.approx(origin_um, abs=0.1)
    )
    assert found.axon_length_um.value + found.dendrite_length_um.value == pytest.approx(
        length_um, abs=0.1
    )


def test_ids_in_exponent_form_and_sizes_that_cannot_be_micrometres(run):
    rows = np.array([[1, 1, 0, 0, 0, 8, -1], [2, 3, 8, 0, 0, 1, 1], [3, 3, 108, 0, 0, 1, 2]])
    np.savetxt("um.swc", rows)
    np.savetxt("nm.swc", rows * [1, 1, 1e3, 1e3, 1e3, 1e3, 1])
    plain, large = (run("morph", name, "--json").json["cells"][0] for name in ("um.swc", "nm.swc"))
    assert plain["dendrite_length_um"] == 100
    assert ["nanometres" in str(cell["warnings"]) for cell in (plain, large)] == [False, True]


def test_the_widest_of_several_soma_contours_is_the_outline(run):
    pytest.importorskip("morphio")

    def contour(r):
        points = "".join(
            f"({x} {y} 0 1) ; a (remark\n" for x, y in ((r, 0), (0, r), (-r, 0), (0, -r))
        )
        return f'("CellBody"\n(Color RGB (1, 2, 3))\n(CellBody)\n{points})\n'

    tree = "((Dendrite)\n(9 0 0 1)\n(59 0 0 1)\nNormal\n)\n"
    Path("a.asc").write_text(contour(4) + contour(9) + contour(6) + tree)
    cell = run("morph", "a.asc", "--json").json["cells"][0]
    assert (cell["soma_diameter_um"], cell["dendrite_length_um"]) == pytest.approx((18, 50))


@pytest.mark.filterwarnings("error")
def test_a_dendrite_that_leaves_a_stray_node_of_soma_has_its_diameter():
    stray = [(11, 1, 90, 0, 0, 1, 4), (12, 3, 95, 0, 0, 0.4, 11), (13, 3, 150, 0, 0, 0.2, 12)]
    dendrites = measured(swc([*NODES, *stray])).rows("dendrites")
    assert {row["node"]: row["diameter_um"] for row in dendrites} == {2: 3, 7: 2, 12: 0.8}
