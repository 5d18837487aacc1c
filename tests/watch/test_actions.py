"""What the keys do to the sheet, without the view."""

import pytest

from aisid import InputError
from aisid.watch import actions
from aisid.watch.actions import Chosen
from tests.watch.rig import Rig

LAST_SITE = Chosen("today")


@pytest.fixture
def experiment(cell):
    rig = Rig(cell)
    rig.record("0001")
    rig.record("0002")
    return rig.experiment


def labels(experiment):
    return [site.label for site in experiment.planned["today"]]


def test_a_file_that_leaves_a_pool_of_its_own_name_gets_another(experiment):
    assert actions.pool(experiment, LAST_SITE) == "Pooled into 0001."
    actions.give(experiment, LAST_SITE, "site", "0002")
    assert actions.pool(experiment, LAST_SITE) == "0002.abf is a site of its own again."
    assert labels(experiment) == ["0002", "0002 again"]


def test_sites_of_different_conditions_are_not_pooled(experiment):
    actions.give(experiment, LAST_SITE, "condition", "TTX")
    with pytest.raises(InputError, match="of another condition"):
        actions.pool(experiment, LAST_SITE)
    assert labels(experiment) == ["0001", "0002"]
