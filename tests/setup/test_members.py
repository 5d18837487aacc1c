"""What the flags and the sheet together ask to be read of one file."""

from pathlib import Path

import pytest

from aisid import InputError
from aisid.options import Options
from aisid.setup.members import Channels, rows_of

CHANNELS = Channels(["Vm", "LFP a", "twin", "twin"], electrodes=[1, 2, 3])


def rows(entries, **options):
    return list(rows_of(Path("a.dat"), entries, Options(**options), lambda _: CHANNELS))


def test_a_series_takes_its_own_row_or_else_the_general_one():
    found = rows([{"series": "2", "site": "tip"}, {"site": "base"}], series=[1, 2])
    assert [(row.member.series, row.entry["site"]) for row in found] == [(1, "base"), (2, "tip")]


def test_all_names_each_electrode_and_finds_its_row_however_that_is_spelt():
    found = rows([{"lfp": "lfpA", "site": "tip"}, {"lfp": "2-3", "site": "base"}], lfp="all")
    sites = [(row.member.lfp, row.entry["site"]) for row in found]
    assert sites == [("LFP a", "tip"), ("2", "base"), ("3", "base")]


@pytest.mark.parametrize(
    ("entries", "lfp", "cause"),
    [
        ([{"site": "tip"}, {"site": "base"}], 1, "lists a.dat twice"),
        ([{"lfp": "LFP a"}], 1, "as LFP a, not as 1"),
        ([{"lfp": "4"}], "all", "The sheet has lfp '4', which matches no channel"),
    ],
)
def test_rows_that_do_not_fit_are_refused(entries, lfp, cause):
    with pytest.raises(InputError, match=cause):
        rows(entries, lfp=lfp)
