"""The search in whole units against brute force, and against the solver on the plain program."""

from itertools import product

import numpy as np
import pytest

from optimizer.model.formulation import formulate
from optimizer.question.problem import problem_of
from optimizer.question.rules import as_planned, rules_of
from optimizer.search.planning import solve
from optimizer.search.whole_units.links import with_links
from optimizer.search.whole_units.search import search
from optimizer.search.whole_units.splits import Splits
from optimizer.solver.gateway import run, run_exactly
from optimizer.solver.limits import Limits
from scenarios.case import Case
from scenarios.errors import InfeasibleError
from scenarios.generate import generate
from scenarios.resolve import network_of
from tests.optimizer.test_paper import small_case


def formulation_of(case):
    problem = problem_of(network_of(case))
    rules = rules_of(problem, physical=False)
    return formulate(as_planned(problem, rules), rules)


def varied_case(seed):
    """What the paper's own cases never have: a history, limits over all products, and the standard rules' options."""
    random = np.random.default_rng([seed, 1])
    tables, standard = small_case(seed).tables, seed % 3 > 0
    sites, operations, products = tables["sites"], tables["operations"], tables["products"]
    sites["existing"] = sites["site"].map({site: random.random() < 0.4 for site in sites["site"].unique()})
    sites["closing_cost"], sites["capacity"] = random.integers(0, 40, len(sites)), random.integers(12, 40, len(sites))
    stocked = operations["site"].str.contains("J") & operations["site"].isin(sites["site"][sites["existing"]])
    stock = operations.groupby(["site", "product"])["holding_cost"].transform("first") * 3
    operations["opening_stock"] = stock.where(stocked)
    lanes = tables["lanes"]
    needed = (lanes["from"] + lanes["to"]).str.contains("J1")
    lanes["allowed"] = needed | (random.random(len(lanes)) > 0.2)
    if seed % 5 == 0:
        tables["returns"].loc[0, "quantity"] = 207  # too many to split
        operations["capacity"] += 200
        sites["capacity"] += 200
    if standard:
        products["remanufacture_pct"] *= 0.7
        products["scrap_pct"], products["shortage_cost"] = random.choice([0, 15, 30]), 150
    if standard and seed % 4 == 1:
        del tables["returns"]
        products[["warranty_days", "failure_shape", "failure_scale_days"]] = 90, 1, 80
    planning = {"whole_units": True, "single_sourcing": seed % 7 == 6}
    return Case.from_frames({"rules": "standard" if standard else "paper", "planning": planning}, **tables)


@pytest.mark.parametrize("seed", range(14))
def test_bound_and_plan_enclose_the_optimum_of_the_plain_program(seed):
    case = varied_case(seed)
    formulation = formulation_of(case)
    plain = run_exactly(formulation.program, Limits())
    if plain.x is None:
        with pytest.raises(InfeasibleError):
            solve(problem_of(network_of(case)))
        return
    linked = with_links(formulation)
    assert (linked.matrix @ plain.x <= linked.row_upper + 1e-5).all()
    for gap in (0, 0.01):
        solution = solve(problem_of(network_of(case)), gap=gap)
        assert solution.lower_bound - 1e-4 <= plain.cost <= solution.cost + 1e-4
        assert solution.gap <= gap + 1e-8


@pytest.mark.parametrize("share", [0, 10, 35, 90])
def test_the_cheapest_split_is_that_of_brute_force(share):
    tables = generate("1C-1P-1I-3J-4K-1T", remanufacture_pct=share, rules="standard").tables
    tables["products"]["scrap_pct"], tables["returns"]["quantity"] = 10, [1, 7, 13, 24]
    formulation = formulation_of(Case.from_frames({"planning": {"whole_units": True}}, **tables))
    prices = np.append(np.random.default_rng(share).normal(size=len(formulation.program.cost)), np.zeros(4))
    splits = Splits(formulation)
    least, split = splits.cheapest(prices)
    assert splits.points(np.arange(4), split, len(prices)).T @ prices == pytest.approx(least)
    for market, units in enumerate([1, 7, 13, 24]):
        lanes = formulation.shape.returns_out[formulation.shape.node(market)]
        flow, forwarded, scrapped = (
            prices[formulation.columns(name)[lanes, 0]] for name in ("flow", "forwarded", "scrapped")
        )
        ways = np.array([way for way in product(range(units + 1), repeat=3) if sum(way) == units])
        costs = ways @ flow + -(-ways * share // 100) @ forwarded + ways // 10 @ scrapped
        assert least[market] == pytest.approx(costs.min())


def test_real_splits_close_a_gap_that_continuous_flows_leave_open():
    formulation = formulation_of(generate("2C-2P-2I-3J-2K-3T", remanufacture_pct=70))
    sites = [formulation.columns(name).ravel() for name in ("open", "expand")]
    continuous = run(with_links(formulation).with_integers(*sites), Limits())
    found = search(formulation, Limits())
    assert continuous.cost < found.bound - 1
    assert found.bound == pytest.approx(found.cost, rel=1e-10)
    whole = found.x[formulation.program.integer]
    assert whole == pytest.approx(whole.round(), abs=1e-6)


def test_a_search_without_time_claims_no_bound():
    found = search(formulation_of(generate("2C-2P-2I-3J-2K-3T")), Limits().lasting(0))
    assert found.x is None
    assert found.bound == -np.inf


@pytest.mark.parametrize("rules", ["paper", "standard"])
def test_a_long_horizon_starts_from_the_continuous_plan_and_still_ends_at_the_optimum(rules):
    case = generate("1C-1P-2I-2J-2K-8T", remanufacture_pct=30, rules=rules).with_settings(
        planning={"whole_units": True}
    )
    optimum = run_exactly(formulation_of(case).program, Limits()).cost
    for gap in (0, 0.01):
        solution = solve(problem_of(network_of(case)), gap=gap)
        assert solution.lower_bound - 1e-3 <= optimum <= solution.cost + 1e-3
        assert solution.gap <= gap + 1e-8
