"""The fast paths, each against HiGHS on the plain program."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer.model.formulation import formulate
from optimizer.question.rules import rules_of
from optimizer.question.solution import Configuration
from optimizer.search import planning
from optimizer.search.merging import Buckets, buckets_of, merged
from optimizer.search.planning import route, solve
from optimizer.search.regions import in_regions
from optimizer.search.relaxation import relaxed
from optimizer.search.siting import choose_sites, stakes_of
from optimizer.solver import linear
from optimizer.solver.gateway import run
from optimizer.solver.highs import Session
from optimizer.solver.limits import Limits
from optimizer.solver.tree import Tree
from tests.optimizer.cases import chain, random_problem, unchanged, with_slack

seeds = st.integers(0, 10**6)


def full(problem, configuration=None):
    return formulate(problem, rules_of(problem, physical=True), configuration)


def plainly(program):
    return Session(program, Limits()).solve().cost


@given(seeds, st.floats(0.02, 1), st.sampled_from([0, 45]))
def test_lanes_and_rows_taken_in_on_demand_give_the_same_optimum_or_none(seed, tightness, days):
    problem = random_problem(seed, warehouses=8, markets=5, days=days)
    repair = np.where(problem.network.sites.is_plant[:, None], np.inf, problem.repair_capacity * tightness)
    everything = Configuration(np.ones_like(problem.may_open), np.zeros(problem.may_open.shape))
    program = full(replace(problem, repair_capacity=repair), everything).program
    at_once = run(program, Limits()).cost
    with patch.multiple(linear, _FEW_LANES=0, _FEW_ROWS=0):
        assert [at_once, run(program, Limits()).cost] == pytest.approx([plainly(program)] * 2, rel=1e-8)


@pytest.mark.parametrize("few_lanes", [0, linear._FEW_LANES])
@settings(max_examples=15)
@given(seeds)
def test_the_tree_finds_and_proves_the_optimum(few_lanes, seed):
    formulation = full(random_problem(seed, warehouses=4, periods=2))
    with patch.object(linear, "_FEW_LANES", few_lanes):
        tree = Tree(formulation.program, stakes_of(formulation), Limits())
    for found in tree.solutions(10**6):
        tree.cutoff = found.cost
    expected = plainly(formulation.program)
    assert tree.cutoff == pytest.approx(expected, rel=1e-7)
    assert tree.bound == pytest.approx(expected, rel=1e-7)


@given(seeds, st.sets(st.integers(1, 5)), st.sampled_from([0, 45]))
def test_every_plan_is_a_solution_of_the_relaxation_and_costs_no_less(seed, cuts, days):
    problem = with_slack(random_problem(seed, periods=6, days=days))
    formulation, starts = full(problem), np.array([0, *sorted(cuts)])
    random_costs = formulation.program.cost * np.random.default_rng(seed).uniform(0, 2, len(formulation.program.cost))
    x = run(replace(formulation.program, cost=random_costs).with_integers(), Limits()).x
    relaxation = relaxed(formulation, Buckets(starts, 6), shipments=seed % 2)

    point, program = relaxation.standing_for @ x, relaxation.program
    assert np.all((program.lower - 1e-6 <= point) & (point <= program.upper + 1e-6))
    rows = program.matrix @ point
    assert np.all((program.row_lower - 1e-5 <= rows) & (rows <= program.row_upper + 1e-5))
    assert program.value(point) <= formulation.program.value(x) * (1 + 1e-9)


def test_the_relaxation_still_pays_for_stock_inside_a_bucket():
    formulation = full(chain(demand=(50, 150), plant={"capacity": 100}))
    assert run(relaxed(formulation, Buckets(np.array([0]), 2)).program, Limits()).cost == pytest.approx(2600 + 25)


@settings(max_examples=10)
@given(seeds, st.sampled_from([0, 1e-3, 0.03]), st.sampled_from([0, 45]))
def test_the_staged_search_keeps_its_gap_and_its_bound_is_true(seed, gap, days):
    formulation = full(random_problem(seed, markets=3, periods=4, days=days))
    outcome, expected = choose_sites(formulation, Limits(gap))[1], plainly(formulation.program)
    if expected == np.inf:
        assert outcome.status == "infeasible"
        return
    assert outcome.status == "optimal"
    assert outcome.bound <= expected * (1 + 1e-8)
    assert expected * (1 - 1e-8) <= outcome.cost <= outcome.bound / (1 - gap) * (1 + 1e-8)


@pytest.mark.parametrize(
    "options", [{}, {"single_sourcing": True}, {"max_changes_per_period": 1}, {"change_periods": [2]}]
)
def test_a_plan_is_the_same_by_either_way_of_solving(monkeypatch, options):
    problem = random_problem(11, periods=4, shortage=True, planning=options)
    expected = solve(problem, gap=0).cost
    monkeypatch.setattr(planning, "_MANY_FLOWS", 0)
    assert solve(problem, gap=0).cost == pytest.approx(expected, rel=1e-7)


def test_merging_steps_that_are_alike_changes_no_cost():
    problem = chain(demand=(100,) * 5, plant={"capacity": 80, "fixed_cost": 7}, item={"shortage_cost": 30})
    small = merged(problem, buckets_of(problem, 2))
    assert small.steps == 2
    assert run(full(small, unchanged(small)).program, Limits()).cost == pytest.approx(5 * (7 + 80 * 13 + 20 * 30))


def test_regions_keep_the_cost_when_each_market_has_one_choice():
    problem = random_problem(5, plants=1, warehouses=1, markets=6, shortage=False)
    problem = replace(problem, capacity=problem.capacity * 9, product_capacity=problem.product_capacity * 9)
    problem = replace(problem, repair_capacity=problem.repair_capacity * 9)
    arcs, place = problem.network.arcs, problem.network.nodes.place
    problem.arc_limit[(place[arcs.origin] == 0) & (place[arcs.destination] > 1)] = 0
    small = in_regions(problem)
    assert len(small.network.markets) < 3
    assert run(full(small, unchanged(small)).program, Limits()).cost == pytest.approx(
        route(problem, unchanged(problem)).cost
    )
