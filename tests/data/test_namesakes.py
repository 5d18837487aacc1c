"""A cell is more than its name."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid
from aisid.plugin import tell_cells_apart
from tests.study import spikes


def cells(*results):
    return aisid.to_dataframe(results)["cell"].tolist()


def test_another_folder_is_another_cell_where_the_folder_gave_the_name():
    one, again, other = map(spikes, ("/d1/cell1/a.abf", "/d1/cell1/b.abf", "/d2/cell1/a.abf"))
    assert cells(one, again, other) == ["cell1 (d1)", "cell1 (d1)", "cell1 (d2)"]
    assert cells(replace(one, cell="x"), replace(other, cell="x")) == ["x", "x"]


def test_the_mark_is_as_much_of_the_path_as_differs():
    results = spikes("/m1/slice1/cell1/a.abf"), spikes("/m2/slice1/cell1/a.abf")
    assert cells(*results) == ["cell1 (m1/slice1)", "cell1 (m2/slice1)"]


def test_a_folder_that_is_used_again_on_another_day():
    results = [spikes(f"/rig/cell1/{day}.abf", day=f"2026-03-{day}") for day in (17, 18)]
    assert cells(*results) == ["cell1 (2026-03-17)", "cell1 (2026-03-18)"]


@pytest.mark.parametrize("tag", ["animal", "Mouse ID", "genotype", "group", "slice"])
def test_another_animal_or_group_is_another_cell_whoever_gave_the_name(tag):
    results = [spikes(f"/data/{value}.abf", cell="c", **{tag: value}) for value in "ab"]
    assert cells(*results) == ["c (a)", "c (b)"]


def test_spellings_and_states_make_no_other_cell():
    spelt = [
        spikes("/a/1.abf", cell="Cell 1", animal="M1"),
        spikes("/a/2.abf", cell="cell1", animal="m 1"),
    ]
    assert len(set(cells(*spelt))) == 1
    states = [spikes(f"/a/{state}.abf", cell="c", group=state) for state in ("before", "after")]
    assert cells(*states) == ["c", "c"]


def test_files_that_name_their_cells_in_two_folders():
    assert cells(spikes("/d1/c.abf", cell="c"), spikes("/d2/c.abf", cell="c")) == [
        "c (d1)",
        "c (d2)",
    ]


def test_a_result_that_fits_two_cells_stops_a_table_of_cells():
    results = [spikes("/d1/c/a.abf"), spikes("/d2/c/a.abf"), spikes("/stains/b.tif", cell="c")]
    assert cells(*results)[-1] == "c (unclear)"
    with pytest.raises(aisid.InputError, match=r'aisid rename "c \(unclear\)" "c \(d1\)" --merge'):
        aisid.to_dataframe(results, by="cell")


ROWS = st.lists(
    st.tuples(
        st.sampled_from("12"), st.sampled_from(["", "m1", "m2"]), st.sampled_from(["", "a", "b"])
    ),
    min_size=1,
    max_size=8,
)


@given(ROWS, st.randoms())
def test_no_cell_has_two_animals_or_days_and_the_order_does_not_matter(rows, random):
    def named(rows):
        names, animals, days = zip(*rows, strict=True)
        found = tell_cells_apart(names, {"animal": animals, "day": days})
        return dict(zip(rows, found.names, strict=True))

    name_of = named(rows)
    assert name_of == named(random.sample(rows, len(rows)))
    for name in name_of.values():
        of_that_cell = [row for row in rows if name_of[row] == name]
        assert all(len(set(column) - {""}) <= 1 for column in zip(*of_that_cell, strict=True))
