import pytest
from pytest import approx
from scipy import stats

from estimators.counts import ImpossibleDataError
from estimators.planning import plan_inverse, plan_reporting, plan_two_sample

SHARES = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 0.9)
# Paulik (1961), from Nyangoma's table A2, by alpha, reporting rate and power.
TABLE_A2 = {
    (0.05, 0.5, 0.8): (180, 100, 75, 63, 57, 53, 51, 54, 76, 207),
    (0.05, 0.25, 0.8): (30, 19, 15, 13, 13, 13, 14, 15, 25, 75),
    (0.05, 0.6, 0.9): (533, 291, 212, 175, 154, 142, 131, 134, 178, 460),
    (0.10, 0.5, 0.95): (284, 156, 114, 94, 83, 76, 71, 73, 97, 252),
    (0.01, 0.5, 0.8): (278, 157, 118, 100, 90, 85, 83, 88, 127, 350),
}


@pytest.mark.parametrize(("alpha", "rate", "power"), TABLE_A2)
def test_recoveries_reproduce_pauliks_table(alpha, rate, power):
    planned = tuple(plan_reporting(rate, share, power=power, alpha=alpha) for share in SHARES)
    assert planned == TABLE_A2[alpha, rate, power]


@pytest.mark.parametrize("marked", [None, 400, 3000])
def test_the_planned_catch_just_meets_the_precision(marked):
    plan = plan_two_sample(10_000, precision=0.1, marked=marked)
    recaptures = stats.hypergeom(10_000, plan.marked, plan.caught)
    within = recaptures.cdf(plan.recaptured // 0.9) - recaptures.cdf(plan.recaptured // 1.1)
    assert within == approx(0.95, abs=0.006)
    assert plan.marked == (marked or approx(plan.caught, abs=1))


def test_a_planned_cv_is_that_of_the_recaptures():
    plan = plan_two_sample(5000, cv=0.1, marked=500)
    assert stats.hypergeom.std(5000, 500, plan.caught) / plan.recaptured == approx(0.1, rel=0.002)


def test_a_rough_aim_still_plans_for_seven_recaptures():
    assert 7 <= plan_two_sample(10_000, cv=0.9).recaptured < 7.1


def test_inverse_sampling_stops_at_the_fewest_recaptures_that_meet_the_cv():
    plan = plan_inverse(5000, marked=500, cv=0.1)

    def cv(recaptures):
        return stats.nhypergeom.std(5000, 4500, recaptures) * 501 / recaptures / 5000

    assert cv(plan.recaptured) <= 0.1 < cv(plan.recaptured - 1)
    assert plan.caught == approx(
        stats.nhypergeom.mean(5000, 4500, plan.recaptured) + plan.recaptured
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either precision or cv"),
        ({"precision": 0.1, "cv": 0.1}, "either precision or cv"),
        ({"precision": 25}, "precision must lie between 0 and 1"),
        ({"cv": 0.1, "marked": 101}, "exceeds abundance"),
    ],
)
def test_an_impossible_aim_is_named(options, message):
    with pytest.raises(ImpossibleDataError, match=message):
        plan_two_sample(100, **options)
