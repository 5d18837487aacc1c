"""A verdict is settled only when noise can no longer have made it, at any of the looks."""

from dataclasses import replace

import numpy as np
import pytest

import aisid
from aisid.analysis.verdict.settling import State, reach, settling
from aisid.data.result import Measure
from tests.synthetic import FAST, LFPS, average_of, averaged, field, sweeps

QUIET = replace(FAST, spikes=20)


def alone(average, **options):
    cell, site = aisid.classify_cell({"a": average}, **options)
    return site, cell


def test_the_sequence_holds_at_every_look_where_the_usual_interval_does_not():
    n_spikes = np.arange(1, 2001)
    sums = np.random.default_rng(0).standard_normal((2000, 2000)).cumsum(axis=1)
    n_errors = np.abs(sums / np.sqrt(n_spikes))[:, 9:]
    bounds = np.array([reach(n) for n in n_spikes[9:]])
    assert 0.02 < (n_errors > bounds).any(axis=1).mean() < 0.05
    assert (n_errors > 1.96).any(axis=1).mean() > 0.35


def test_a_loud_ais_is_settled_in_twenty_spikes():
    site, cell = alone(averaged(field(-2.5, 0), QUIET))
    assert (site.on_ais, settling(site, cell).state) == ("yes", State.SETTLED)


@pytest.mark.parametrize("lfp", [field(-1.2, 0), LFPS["passive_dendrite"], LFPS["no_signal"]])
def test_recording_what_is_asked_for_settles_a_noisy_site_in_a_few_rounds(lfp):
    data = sweeps(lfp, replace(FAST, spikes=900, lfp_noise_uv=40))
    n_spikes, states = 12, []
    while State.SETTLED not in states and len(states) < 5:
        state, more = settling(*alone(average_of(data[:n_spikes])))
        states.append(state)
        n_spikes += more or 0
    assert (states[0], states[-1]) == (State.NEEDS_SPIKES, State.SETTLED)


def with_slope(site, slope, error):
    measure = Measure(-slope, "µV/(V/s)", (-slope - 1.96 * error, -slope + 1.96 * error))
    return replace(site, measures={**site.measures, "foot_slope_uv_per_v_per_s": measure})


def test_the_forecast_follows_the_square_root_of_the_spikes():
    """At 220 spikes the slope is 1.9 errors above its limit. It is 3.1 above at 590: 370 more."""
    site, cell = alone(averaged(field(-0.5, 0)))
    assert settling(with_slope(site, 0.369, 0.01), cell).more_spikes in (400, 500)


@pytest.mark.parametrize(("errors_above", "is_settled"), [(2.9, False), (3.3, True)])
def test_a_value_must_clear_its_limit_by_the_reach_of_the_sequence(errors_above, is_settled):
    """At 220 spikes the reach is 3.04 errors. Only its slope of 0.35 makes this site the AIS."""
    site, cell = alone(averaged(field(-0.5, 0)))
    site = with_slope(site, 0.35 + 0.01 * errors_above, 0.01)
    assert (settling(site, cell).state is State.SETTLED) == is_settled


def test_a_site_between_two_limits_is_given_up_but_not_early():
    data = sweeps(field(-0.25, 0), replace(FAST, lfp_noise_uv=3))
    assert settling(*alone(average_of(data[:50]))) == (State.NEEDS_SPIKES, 200)
    assert settling(*alone(average_of(data))).state is State.NEAR_A_LIMIT


def test_a_site_is_held_against_the_others_of_its_cell():
    averages = {"ais": averaged(field(-6, 0)), "beside": averaged(field(-0.5, 0), seed=1)}
    cell, ais, beside = aisid.classify_cell(averages)
    assert (ais.on_ais, beside.on_ais) == ("yes", "unsure")
    assert settling(ais, cell).state is State.SETTLED
    assert settling(beside, cell).state is State.NEAR_A_LIMIT


def test_a_noisy_lift_keeps_a_site_from_being_settled():
    near, lifted = averaged(field(-0.6, 0)), field(-0.3, 0)
    for n_spikes, noise_uv, state in ((220, 15, State.SETTLED), (15, 80, State.NEEDS_SPIKES)):
        rig = replace(FAST, spikes=n_spikes, lfp_noise_uv=noise_uv)
        assert settling(*alone(near, lifted={"a": averaged(lifted, rig, seed=1)})).state is state


def test_too_few_spikes_for_any_verdict_ask_for_twenty():
    assert settling(*alone(averaged(rig=replace(FAST, spikes=5)))) == (State.NEEDS_SPIKES, 20)


def test_nothing_is_claimed_for_the_published_rule():
    assert settling(*alone(averaged(), rule="published")).state is State.UNKNOWN


def test_the_axon_beyond_the_ais_is_asked_for_no_spikes():
    averages = {"a": averaged(field(-2.5, 0)), "b": averaged("active_dendrite", QUIET, seed=1)}
    places = {"a": aisid.Place("axon", 30), "b": aisid.Place("axon", 120)}
    cell, _, beyond = aisid.classify_cell(averages, places=places)
    assert (beyond.verdict, settling(beyond, cell).state) == ("axon", State.UNKNOWN)
