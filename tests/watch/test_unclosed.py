"""The watch follows an ABF whose header counts nothing until it is closed."""

import pytest

import aisid
from tests.formats.unclosed import unclosed
from tests.watch.rig import Rig


@pytest.fixture
def rig(cell):
    return Rig(cell)


def write(rig, share):
    content = (rig.source / "0001.abf").read_bytes()
    (rig.folder / "0001.abf").write_bytes(unclosed(content, share))


def archived_spikes():
    return [result.n_spikes.value for result in aisid.load() if result.kind == "site"]


@pytest.mark.parametrize("marked", [True, False])
def test_it_grows_through_long_pauses_and_is_finished_as_soon_as_it_is_closed(rig, marked):
    marker = rig.folder / "0001.rsv"
    if marked:
        marker.touch()
    updates = []
    for share in (0.2, 0.5, 0.9):
        write(rig, share)
        updates += rig.wait(10)
    assert [update.provisional for update in updates] == [True] * 3
    assert not rig.experiment.archiver.has_saved
    marker.unlink(missing_ok=True)
    last = rig.record("0001")[-1]
    counts = [update.results[1].n_spikes.value for update in (*updates, last)]
    assert (counts, last.provisional) == (sorted(set(counts)), False)
    assert "never closed" not in str(last.results[1].warnings)


def test_one_that_is_abandoned_is_shown_at_once_and_archived_after_a_minute(rig):
    write(rig, 0.5)
    (shown,) = rig.wait(55)
    (final,) = rig.wait(10)
    assert (shown.provisional, final.provisional) == (True, False)
    assert "never closed" in str(final.results[1].warnings)
    assert archived_spikes() == [final.results[1].n_spikes.value]


def test_one_that_was_given_up_too_soon_counts_once(rig):
    write(rig, 0.5)
    rig.wait(65)
    last = rig.record("0001")[-1]
    rig.wait(5)
    assert archived_spikes() == [last.results[1].n_spikes.value]
