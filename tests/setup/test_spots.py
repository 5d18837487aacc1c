"""Which recordings of a sheet are one drug experiment."""

from pathlib import Path

import pytest

from aisid.options import Options
from aisid.setup.experiments import experiments
from aisid.setup.grouping import plan, sheets_for

HEADINGS = "file,site,neurite,distance_um,condition,exclude"


def experiments_of(*sheets):
    """Each sheet lies in a folder of its own, and has its rows parted by spaces."""
    files = []
    for index, rows in enumerate(sheets):
        folder = Path(f"day{index}")
        folder.mkdir()
        (folder / "sites.csv").write_text("\n".join([HEADINGS, *rows.split()]))
        files += [folder / f"{row.split(',')[0]}.abf" for row in rows.split()]
    cells = plan(files, sheets_for(files, None), Options(), "cell")
    return [
        " ".join(f"{member.file.stem}:{condition}" for member, condition in each.members)
        for each in experiments(cells, own_spans=False)
    ]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1,,,,, 2,,,,, 3,,,,TTX, 4,,,,wash,", ["2:control 3:TTX 4:wash"]),
        ("1,,,,, 2,,,,baseline, 3,,,,TTX,", ["2:baseline 3:TTX"]),
        ("1,A,,,, 2,,,,, 3,A,,,TTX, 4,,,,wash,", ["1:control 3:TTX 4:wash"]),
        ("1,A,,,, 2,B,,,, 3,A,,,, 4,,,,TTX,", ["1:control 3:control 4:TTX"]),
        ("1,A,,,, 2,A,,,pre, 3,,,,TTX,", ["1:pre 2:pre 3:TTX"]),
        ("1,,a,9,, 2,,a,20,, 3,,a,20,, 4,,,,TTX,", ["2:control 3:control 4:TTX"]),
        ("1,,a,9,, 2,,b,9,, 3,,a,9,TTX, 4,,b,9,TTX,", ["1:control 3:TTX", "2:control 4:TTX"]),
        ("1,,,,, 2,,a,20,TTX,", ["1:control 2:TTX"]),
        ("1,,,,, 2,,,,,yes 3,,,,TTX,", ["1:control 3:TTX"]),
        ("1,,,,, 2,,,,,", ["1:", "2:"]),
    ],
)
def test_a_marked_file_stays_at_the_site_before_it(rows, expected, caplog):
    assert experiments_of(rows) == expected
    assert "has no control" not in caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        "1,,,,, 2,,a,20,, 3,,a,40,TTX, 4,,,,wash,",
        "1,,,,, 2,,,,, 3,B,,,TTX, 4,,,,wash,",
        "1,,,,, 2,,a,20,,yes 3,,,,TTX, 4,,,,wash,",
    ],
)
def test_a_site_that_has_no_control_borrows_none_and_is_warned_of(rows, caplog):
    assert experiments_of(rows) == ["3:TTX 4:wash"]
    assert "has no control, so TTX is taken as its baseline" in caplog.text


def test_two_days_with_the_same_names_stay_apart():
    assert experiments_of(*["1,A,,,, 2,,,,TTX,"] * 2) == ["1:control 2:TTX"] * 2


def test_a_folder_for_each_condition_is_one_experiment():
    assert experiments_of("1,A,,,control,", "2,A,,,TTX,") == ["1:control 2:TTX"]


def test_a_condition_that_is_left_over_from_the_cell_before_is_warned_of(caplog):
    found = experiments_of("1,,,,, 2,,,,wash,", "3,,,,wash, 4,,,,TTX,")
    assert found == ["1:control 2:wash", "3:wash 4:TTX"]
    assert "so wash is taken as its baseline" in caplog.text


@pytest.mark.parametrize(("site", "label"), [("", "2"), ("hillock", "hillock")])
def test_an_experiment_is_not_called_after_an_excluded_file(site, label):
    rows = [HEADINGS, f"1,{site},a,30,,drifted", f"2,{site},a,30,,", "3,,,,drug,"]
    Path("sites.csv").write_text("\n".join(rows))
    files = [Path(f"{number}.abf") for number in (1, 2, 3)]
    cells = plan(files, sheets_for(files, None), Options(), "cell")
    assert [each.label for each in experiments(cells, own_spans=False)] == [label]
