"""What the keys do to the sheet, without the view."""

from functools import partial

import pytest

from aisid import InputError
from aisid.data.belonging import folder_behind
from aisid.watch import actions, day
from aisid.watch.actions import Chosen
from tests.watch.rig import SECOND, Rig

LAST_SITE = Chosen("today")


@pytest.fixture
def rig(cell):
    rig = Rig(cell)
    rig.record("0001")
    rig.record("0002")
    return rig


@pytest.fixture
def experiment(rig):
    return rig.experiment


def at(experiment, label):
    for cell, sites in experiment.planned.items():
        for site in sites:
            if site.label == label:
                return Chosen(cell, site.members[0])
    raise LookupError(label)


def column(experiment, name):
    return [site.said.get(name) for sites in experiment.planned.values() for site in sites]


def labels(experiment):
    return [site.label for site in experiment.planned["today"]]


def test_a_file_that_leaves_a_pool_of_its_own_name_gets_another(experiment):
    assert actions.pool(experiment, LAST_SITE) == "The file is now pooled with site 0001."
    actions.give(experiment, LAST_SITE, "site", "0002")
    assert actions.pool(experiment, LAST_SITE) == "0002.abf is a site of its own again."
    assert labels(experiment) == ["0002", "0002 again"]


def test_sites_of_different_conditions_are_not_pooled(experiment):
    actions.give(experiment, LAST_SITE, "condition", "TTX")
    with pytest.raises(InputError, match="has another condition"):
        actions.pool(experiment, LAST_SITE)
    assert labels(experiment) == ["0001", "0002"]


def test_a_late_mark_reaches_the_later_files_and_follows_its_site(rig, experiment):
    rig.record("0003")
    told = actions.give(experiment, at(experiment, "0002"), "condition", "TTX")
    assert told == "The condition is TTX from 0002 on, with 0001 as its control."
    actions.give(experiment, at(experiment, "0001"), "distance_um", "25")
    assert column(experiment, "condition") == [None, "TTX", "TTX"]
    assert [site.place.distance_um for site in experiment.results[1:]] == [25] * 3
    assert "has no control" in actions.give(experiment, LAST_SITE, "distance_um", "60")


@pytest.mark.parametrize(
    "start", [actions.begin_cell, partial(actions.give, column="cell", text="c")]
)
def test_a_cell_that_is_begun_late_starts_clean(rig, experiment, start):
    actions.give(experiment, LAST_SITE, "condition", "wash")
    rig.record("0003")
    start(experiment, LAST_SITE)
    assert column(experiment, "condition") == [None, "wash", None]
    actions.undo(experiment)
    assert column(experiment, "condition") == [None, "wash", "wash"]


def test_a_lifted_file_does_not_end_a_condition(rig, experiment):
    rig.record("0003")
    actions.lift(experiment, LAST_SITE)
    actions.give(experiment, LAST_SITE, "condition", "TTX")
    rig.record("0004")
    assert column(experiment, "condition") == [None, "TTX", "TTX"]


def test_a_lift_and_the_bath_are_taken_back_by_their_keys(experiment):
    with pytest.raises(InputError, match="no site of this cell comes before it"):
        actions.lift(experiment, at(experiment, "0001"))
    for mark in (actions.lift, actions.bath):
        mark(experiment, LAST_SITE)
        assert [site.label for site in experiment.results[1:]] == ["0001"]
        mark(experiment, LAST_SITE)
        assert [len(site.inputs) for site in experiment.results[1:]] == [1, 1]


def test_a_new_name_has_the_date_and_differs_by_more_than_case(experiment):
    actions.name_cell(experiment, LAST_SITE, SECOND.upper())
    actions.new_cell(experiment)
    assert experiment.cell == SECOND[:-1] + "3"
    assert folder_behind(experiment.cell, "rig2/today/0003.abf") == "rig2"


def test_a_second_animal_leaves_the_cells_of_the_first_alone(rig, experiment):
    day.give(experiment, "today", "animal", "m1")
    actions.new_cell(experiment)
    rig.record("0003")
    actions.new_cell(experiment)
    day.give(experiment, experiment.cell, "animal", "m2")
    rig.record("0004")
    assert column(experiment, "animal") == ["m1", "m1", "m1", "m2"]
