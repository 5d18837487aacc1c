import pytest

import aisid
from aisid.data.checks.check import ASSUMPTIONS, Check


def test_a_failed_check_is_also_a_warning_and_the_worst_of_a_name_is_kept():
    checks = [Check.of("spike_peak", mv) for mv in (30, 95, 80)]
    result = aisid.Result(kind="spikes", label="a").with_checks(checks)
    assert [(check.value, check.limit, check.passed) for check in result.checks] == [
        (95, 70, False)
    ]
    assert result.warnings == (checks[1].warning,)


def test_checks_are_stored_and_exported(results):
    aisid.save(results, "cell.h5")
    site = aisid.load("cell.h5")[1]
    assert site.checks == results[1].checks
    assert {"name", "value", "limit", "passed"} <= site.as_dict()["checks"][0].keys()
    table = aisid.to_dataframe([site], table="checks")
    assert table["name"].tolist() == [check.name for check in site.checks]


@pytest.mark.parametrize("assumption", ASSUMPTIONS.values(), ids=ASSUMPTIONS)
def test_each_check_says_what_it_measures_and_what_to_do(assumption):
    assert assumption.measures.endswith(".")
    assert assumption.remedy.endswith(".")


def test_an_unknown_check_is_refused():
    with pytest.raises(aisid.InputError, match="spike_peak"):
        Check.of("spike_peek", 1)
