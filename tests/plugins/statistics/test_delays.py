"""Speeds that are only limits, and the delays that stand in for them."""

import pandas as pd
import pytest

import aisid
from aisid_statistics import compare, compare_curves, correlate, regress
from aisid_statistics.sources import load

DELAYS = {"wt": [6, 7, 5, 0.2, -0.1], "ko": [11, 9, 12, 10]}  # in µs/µm
ERROR = 0.5  # half of each interval
SPEED = "speed_whole_um_per_ms"
DELAY = "speed_whole_delay_us_per_um"


def path(cell, delay, *, has_delay=True, neurite="axon"):
    low, high = delay - ERROR, delay + ERROR
    speed = aisid.Measure(None, "µm/ms", (1000 / high, None))
    if low > 0:
        speed = aisid.Measure(1000 / delay, "µm/ms", (1000 / high, 1000 / low))
    measures = {"whole_um_per_ms": speed, "diameter_um": aisid.Measure(1 + int(cell[2:]))}
    if has_delay:
        measures["whole_delay_us_per_um"] = aisid.Measure(delay, "µs/µm", (low, high))
        measures["distal_delay_us_per_um"] = measures["whole_delay_us_per_um"]
    return aisid.Result(
        kind="speed",
        label=neurite,
        cell=cell,
        place=aisid.Place(neurite),
        measures=measures,
        tags={"genotype": cell[:2]},
        inputs=(aisid.plugin.Source(path=f"{cell}.tif", sha256=cell),),
    )


def save(*more, delays=DELAYS, has_delay=True):
    results = [
        path(f"{genotype}{i}", delay, has_delay=has_delay)
        for genotype, values in delays.items()
        for i, delay in enumerate(values)
    ]
    aisid.save([*results, *more], "a.h5")
    return "a.h5"


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("file", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(("by", "prefix"), [("cell", "speed_"), ("site", "")])
def test_an_export_counts_the_limits_and_names_the_delay(file, by, prefix, run):
    run("export", save(), "--by", by, "-o", file)
    result = compare(file, f"{prefix}whole_um_per_ms", group="genotype")
    assert "0 of 4 rows of ko, 2 of 5 rows of wt" in said(result)
    assert f"Use {prefix}whole_delay_us_per_um instead" in said(result)
    assert result.settings["titles"]["y"] == "Speed, whole path (µm/ms)"


def test_an_export_with_a_row_for_each_measure_counts_the_limits(run):
    run("export", save(), "--by", "measure", "-o", "a.csv")
    result = compare("a.csv", "value", group="genotype", where="measure=whole_um_per_ms")
    assert "0 of 4 rows of ko, 2 of 5 rows of wt" in said(result)


def test_every_statistic_names_the_delay():
    archive = save()
    for result in (
        compare(archive, SPEED, group="genotype"),
        *correlate(archive, SPEED, "speed_diameter_um"),
        regress(archive, "speed_diameter_um", SPEED),
    ):
        assert f"Use {DELAY} instead" in said(result)


def test_the_delay_keeps_every_cell():
    result = compare(save(), DELAY, group="genotype")
    assert result.n.value == 9
    assert result.difference.value == pytest.approx(42 / 4 - 18.1 / 5)
    assert result.settings["titles"]["y"] == "Delay, whole path (µs/µm)"
    assert not result.warnings


def test_speeds_without_limits_get_advice_and_no_warning(run):
    archive = save(delays={"wt": [6, 7, 5], "ko": [11, 9, 12]})
    outcome = run("compare", archive, "--y", SPEED, "--group", "genotype")
    assert DELAY in outcome.out
    assert "Warning" not in outcome.out


@pytest.mark.parametrize("fast", [[0.1, 0.2, 0.3], [0.1, 0.2, 6]])
def test_a_refusal_for_lack_of_cells_says_where_they_went(fast):
    archive = save(delays={"wt": fast, "ko": DELAYS["ko"]})
    with pytest.raises(aisid.InputError, match=rf"of 3 rows of wt.*Use {DELAY}"):
        compare(archive, SPEED, group="genotype")


@pytest.mark.parametrize("wanted", ["delay", "delay_us_per_um", "speed_delay", "Whole delay"])
def test_a_part_of_a_name_lists_the_delays(wanted):
    with pytest.raises(aisid.InputError, match=f"Did you mean {DELAY}") as error:
        compare(save(), wanted, group="genotype")
    assert "_low_" not in str(error.value)


def test_an_archive_without_delays_is_to_be_analysed_again():
    archive = save(has_delay=False)
    assert "aisid reanalyse" in said(compare(archive, SPEED, group="genotype"))
    with pytest.raises(aisid.InputError, match="aisid reanalyse"):
        compare(archive, DELAY, group="genotype")


def test_old_results_among_new_ones_are_counted():
    archive = save(path("wt8", 6, has_delay=False), path("wt9", 0.1, has_delay=False))
    warning = said(compare(archive, DELAY, group="genotype"))
    assert "in 2 of the rows" in warning
    assert "aisid reanalyse" in warning


def test_a_table_of_the_users_own_is_not_to_be_analysed_again():
    table = pd.DataFrame({"g": list("aaabbb"), "speed_um_per_ms": [1, 2, 4, 3, 5, 6]})
    assert "advice" not in compare(table, "speed_um_per_ms", group="g").findings


def test_delays_of_both_signs_give_a_warning():
    result = compare(save(path("ko9", -10)), DELAY, group="genotype")
    assert "positive in 7 of the rows and clearly negative in 1" in said(result)


def test_the_advice_for_cells_with_two_paths_works():
    archive = save(path("ko0", 15, neurite="branch"))
    with pytest.raises(aisid.InputError, match="whole_delay_us_per_um and give --by site"):
        compare(archive, DELAY, group="genotype")
    result = compare(archive, "whole_delay_us_per_um", group="genotype", by="site", repeats=True)
    assert result.difference.value == pytest.approx(44 / 4 - 18.1 / 5)


@pytest.mark.parametrize(
    ("test", "n_kept", "is_settled"),
    [(">150", 4, True), ("<150", 5, True), (">2000", 1, False), ("<2000", 7, False)],
)
def test_a_limit_passes_a_filter_if_it_settles_the_answer(test, n_kept, is_settled):
    """The two limits are 1429 and 2500 µm/ms."""
    study = load(save(), where=SPEED + test)
    assert len(study.frame) == n_kept
    assert bool(study.warnings) != is_settled


def test_a_share_counts_the_limits_that_settle_it():
    table = pd.DataFrame(
        {
            "cell": list("aabbcc"),
            "x": [1, 2] * 3,
            "v": [10, None, 20, 30, 200, None],
            "v_low": [5, 500, 15, 25, 150, 600],
        }
    )
    points = compare_curves(table, "x", "v>100").rows("points")
    assert [point["mean"] for point in points] == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize("y", ["distal_um_per_ms", "distal_over_proximal"])
def test_fast_cells_without_even_a_limit_are_counted(y):
    """The last row was not measured at all, so it is no loss."""
    table = pd.DataFrame(
        {
            "g": list("aaabbbbb"),
            "distal_um_per_ms": [100, 125, 200, 250, 100, 50, None, None],
            "distal_over_proximal": [1, 1.25, 2, 2.5, 1, 0.5, None, None],
            "distal_delay_us_per_um": [10, 8, 5, 4, 10, 20, 0.1, None],
        }
    )
    warning = said(compare(table, y, group="g"))
    assert "missing in 0 of 3 rows of a, 1 of 4 rows of b" in warning
    assert "Use distal_delay_us_per_um instead" in warning
