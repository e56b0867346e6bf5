from dataclasses import replace

import numpy as np
import pytest

from optimizer.answer.checker import check
from optimizer.question.solution import Configuration
from optimizer.search.planning import solve
from scenarios.errors import TwinError
from tests.optimizer.cases import chain, rivals

WORKS, DEPOT = 0, 1


@pytest.fixture(scope="module")
def solved():
    """A plan that expands, stocks, repairs and remanufactures."""
    plant = {"existing": "no", "capacity": 90, "expansion_limit": 20, "expansion_unit_cost": 1}
    problem = chain(demand=(50, 150), plant=plant, item={"remanufacture_pct": 50}, returns=[{"quantity": 10}])
    return problem, solve(problem)


def with_value(values, index, value):
    values = np.array(values)
    values[index] = value
    return values


def with_planning(problem, **options):
    settings = problem.network.settings
    settings = settings.model_copy(update={"planning": settings.planning.model_copy(update=options)})
    return replace(problem, network=replace(problem.network, settings=settings))


@pytest.mark.parametrize(
    ("field", "index", "value", "message"),
    [
        ("demand", (0, 1), 151, r"deliveries do not match demand \(Town, Item, period 2\) by 1\b"),
        ("returns", (0, 0), 12, "collections do not match returns"),
        ("opening_stock", DEPOT, 1, r"stock does not balance \(Depot, Item, period 1\)"),
        ("arrivals", (DEPOT, 0), 1, r"stock does not balance \(Depot, Item, period 1\)"),
        ("capacity", (WORKS, 0), 80, r"capacity is exceeded \(Works, period 1\) by 10\b"),
        ("site_yield", WORKS, 0.5, "capacity is exceeded"),
        ("product_capacity", (DEPOT, 0), 100, "a product's capacity is exceeded"),
        ("repair_capacity", (DEPOT, 0), 4, r"repair capacity is exceeded \(Depot"),
        ("repair_capacity", (WORKS, 0), 4, r"repair capacity is exceeded \(Works"),
        ("storage_capacity", (DEPOT, 0), 49, "storage is exceeded"),
        ("arc_limit", ..., 100, r"a lane's limit is exceeded \(Depot to Town, Item, period 2\) by 50"),
        ("may_open", (DEPOT, 1), False, "must be closed is open"),
        ("may_start", (WORKS, 0), False, "opens when it may not"),
        ("expansion_limit", WORKS, 14, "expansion limit is exceeded"),
        ("fixed_cost", (DEPOT, 0), 5, "its cost is 2,855, not 2,850"),
    ],
)
def test_catches_a_plan_that_does_not_fit_the_problem(solved, field, index, value, message):
    problem, plan = solved
    with pytest.raises(TwinError, match=message):
        check(replace(problem, **{field: with_value(getattr(problem, field), index, value)}), plan)


@pytest.mark.parametrize(
    ("field", "index", "value", "message"),
    [
        ("make", (DEPOT, 0), 1, "goods are made where they cannot be"),
        ("make", (WORKS, 0), np.nan, "make is negative or not a number"),
        ("stock", (WORKS, 0), 1, "stock is held where it cannot be"),
        ("stock", (DEPOT, 1), -1, "stock is negative"),
        ("short", (0, 0), 1, "demand that must be met is short"),
        ("uncollected", (0, 0), 1, "returns are left uncollected"),
        ("discarded", (DEPOT, 0), 1, "too much is discarded"),
        ("flow", ..., 10, "the wrong share is remanufactured"),
        ("cost", (), np.nan, "its cost is"),
        ("lower_bound", (), 1e6, "lower bound"),
    ],
)
def test_catches_a_spoilt_plan(solved, field, index, value, message):
    problem, plan = solved
    with pytest.raises(TwinError, match=message):
        check(problem, replace(plan, **{field: with_value(getattr(plan, field), index, value)}))


@pytest.mark.parametrize(
    ("closed", "field", "value", "message"),
    [
        (DEPOT, "must_open", False, "a closed site is used"),
        (DEPOT, "must_open", True, "must be open is closed"),
        (DEPOT, "may_stop", False, "closes when it may not"),
        (WORKS, "must_open", False, "an expanded site is closed"),
    ],
)
def test_catches_a_site_closed_wrongly(solved, closed, field, value, message):
    problem, plan = solved
    sites = Configuration(with_value(plan.configuration.open, (closed, 1), False), plan.configuration.added)
    with pytest.raises(TwinError, match=message):
        check(replace(problem, **{field: np.full((2, 2), value)}), replace(plan, configuration=sites))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_changes_per_period": 1}, "too many sites change"),
        ({"max_open_plants": 0}, "too many plants"),
        ({"max_open_warehouses": 0}, "too many warehouses"),
    ],
)
def test_catches_a_broken_planning_limit(solved, options, message):
    problem, plan = solved
    with pytest.raises(TwinError, match=message):
        check(with_planning(problem, **options), plan)


def test_catches_split_sources_and_fractions():
    problem = rivals(east={"capacity": 80.5})
    plan = solve(problem)
    with pytest.raises(TwinError, match=r"more than one source \(Dawn"):
        check(with_planning(problem, single_sourcing=True), plan)
    with pytest.raises(TwinError, match="flow is not whole"):
        check(with_planning(problem, whole_units=True), plan)


def test_allows_for_rounding_beside_huge_quantities_but_not_for_a_unit():
    problem = chain(demand=(9e11, 0))
    plan = solve(problem)
    check(problem, replace(plan, short=with_value(plan.short, (0, 1), 0.00024)))
    with pytest.raises(TwinError, match="deliveries do not match demand"):
        check(problem, replace(plan, short=with_value(plan.short, (0, 1), 1)))
