import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from twin.studies.statistics import MOST_REPLICATIONS, enough, estimate, tail
from twin.studies.survival import longest


@pytest.mark.parametrize("comparisons", [1, 6])
def test_intervals_are_students_with_bonferronis_correction(comparisons):
    sample = np.random.default_rng(1).normal(size=12)
    interval = stats.ttest_1samp(sample, 0).confidence_interval(1 - 0.05 / comparisons)
    assert list(estimate(sample, comparisons).values()) == pytest.approx([sample.mean(), *interval])


def test_one_value_has_no_interval_and_none_no_mean():
    assert estimate([3, np.nan]) == {"mean": 3, "ci_low": None, "ci_high": None}
    assert estimate([np.nan])["mean"] is None


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=80))
def test_cvar_is_the_minimum_of_rockafellar_and_uryasevs_function(costs):
    costs = np.array(costs)
    assert tail(costs)[1] == pytest.approx(min(var + np.maximum(costs - var, 0).mean() / 0.05 for var in costs))


def test_replications_grow_with_the_square_of_the_precision_missed():
    assert [enough(100, width, 1) for width in (0.9, 1.1, 5, np.inf)] == [100, 122, 200, 200]
    assert enough(MOST_REPLICATIONS, 5, 1) == MOST_REPLICATIONS


@given(st.integers(0, 300), st.integers(1, 200))
def test_the_search_finds_the_last_value_that_holds(last, most):
    assert longest(lambda value: value <= last, most) == min(last, most)
