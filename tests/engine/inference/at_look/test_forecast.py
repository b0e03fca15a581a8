import numpy as np
import pytest
from scipy.stats import betaprime

from benchmarks.forecast_coverage import CASES, one_trial
from engine.design.calendar import Accrual, Calendar, FollowUp
from engine.design.specification import Design
from engine.design.spending import Spending
from engine.errors import InputError
from engine.inference.at_look.forecast import Observed, SoFar, look_triggers, simulate_futures
from engine.planning.plan import plan_design

ENTRIES = np.arange(200.0)
AT_ONCE = [Observed("a", np.ones(200, bool), wait=0)]


def reaching(row, count):
    return [lambda _, counts: counts[row] >= count]


def test_entry_follows_the_poisson_gamma_law():
    """99 patients came in the last 99 days, so the wait for 100 more is 99 × beta prime."""
    trial = SoFar(ENTRIES, 199, [], 300)
    (look,) = simulate_futures(trial, reaching(0, 300), replicates=10_000).arrivals
    expected = 199.5 + 99 * betaprime(100, 99.5).ppf([0.05, 0.5, 0.95])
    assert list(look.day) == pytest.approx(expected, abs=2)


def test_a_planned_doubling_of_the_rate_halves_the_wait():
    trial = SoFar(ENTRIES, 199, AT_ONCE, 400, ((199, 500), (1, 2)))
    (look,) = simulate_futures(trial, reaching(0, 300), replicates=400).arrivals
    assert look.day.median == pytest.approx(199 + 50, abs=2)


def test_patients_in_follow_up_bring_a_look_without_any_more_entering():
    waiting = [Observed("a", ENTRIES <= 99, wait=100)]
    trial = SoFar(ENTRIES, 199, waiting, 200)
    near, never = simulate_futures(trial, reaching(1, 150) + reaching(1, 201)).arrivals
    assert near.day.median == 249
    assert (never.day.median, never.chance, never.counts) == (None, 0, None)


def test_a_long_pause_closes_recruitment():
    futures = simulate_futures(SoFar(ENTRIES, 300, AT_ONCE, 400), reaching(0, 201), replicates=200)
    assert futures.closed
    assert futures.arrivals[0].chance == 0


def test_too_few_events_are_refused():
    few = [Observed("death", ENTRIES < 4, 199 - ENTRIES)]
    with pytest.raises(InputError, match='5 events of "death", but there are 4'):
        simulate_futures(SoFar(ENTRIES, 199, few, 400), reaching(1, 50))


def test_intervals_cover_the_days_on_which_simulated_looks_come():
    rng = np.random.default_rng(5)
    covered, widths, errors = np.array([one_trial(CASES[1], rng, 200) for _ in range(60)]).T
    assert covered.mean() == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 60))
    # A 90% interval is 3.3 standard deviations wide, so it is not covering by being vague.
    assert np.median(widths) / 3.3 == pytest.approx(errors.std(), rel=0.3)


def test_looks_by_patients_count_those_planned_by_the_last_look():
    """It comes at month 12 of 24, when half of the 400 have entered."""
    design = Design(
        endpoints=("a",),
        statistic="a",
        alternative=(0.3,),
        covariance=((2,),),
        alpha=0.025,
        beta=0.1,
        timing=(0.5, 1),
        futility="none",
        alpha_spending=Spending("pocock"),
        n_max=200,
        spend_by="patients",
        calendar=Calendar(Accrual((24,), study_duration=12), (FollowUp(0),)),
    )
    due = look_triggers(design, plan_design(design), (), (1, (200,)))
    assert [count for _, count, _ in due] == [100, 200]
