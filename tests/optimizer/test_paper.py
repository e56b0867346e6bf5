"""Paper rules against the published equations, and against optima found by others."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest

from optimizer.answer.tables import plan_tables
from optimizer.question.problem import problem_of
from optimizer.search.planning import solve
from scenarios.case import Case
from scenarios.errors import InfeasibleError
from scenarios.generate import generate
from scenarios.loading import load_case
from scenarios.resolve import network_of
from tests.optimizer.published import COMPONENTS, solve_transcription, transcribe

SIZES = ("2C-1P-1I-2J-1K-2T", "1C-2P-2I-2J-2K-2T", "2C-1P-2I-2J-1K-3T", "1C-1P-2I-3J-2K-3T")


def small_case(seed):
    """A few units a market, so that rounding counts, and costs of one size, so that every decision is in play."""
    random = np.random.default_rng(seed)
    tables = generate(SIZES[seed % len(SIZES)], seed=seed).tables

    def redraw(table, column, most, unit=1):
        given = tables[table][column]
        tables[table][column] = given.where(given.isna(), random.integers(0, most + 1, len(given)) * unit)

    tables["products"]["remanufacture_pct"] = random.choice([0, 10, 25, 30, 50, 70, 90, 100], len(tables["products"]))
    redraw("demand", "quantity", 12)
    redraw("returns", "quantity", 9)
    redraw("lanes", "unit_cost", 30)
    redraw("sites", "expansion_limit", 16, unit=0.5)
    redraw("sites", "expansion_unit_cost", 8)
    for column in ("fixed_cost", "opening_cost", "expansion_fixed_cost"):
        redraw("sites", column, 90)
    for column in tables["operations"].filter(regex="cost|depreciation"):
        redraw("operations", column, 3 if column == "holding_cost" else 40)
    redraw("operations", "capacity", 40, unit=0.5)
    tables["operations"]["capacity"] += 4
    return Case.from_frames({"rules": "paper"}, **tables)


def planned(case, gap=None):
    problem = problem_of(network_of(case))
    return problem, solve(problem, gap=gap)


@pytest.mark.parametrize("seed", range(14))
def test_the_optimum_is_that_of_the_published_equations(seed):
    case = small_case(seed)
    if (published := solve_transcription(transcribe(case.tables), gap=0)) is None:
        with pytest.raises(InfeasibleError):
            planned(case)
        return
    optimum = published[0]
    assert planned(case, gap=0)[1].cost == pytest.approx(optimum, abs=1e-4)
    for gap in (0.003, 0.05):
        _, early = planned(case, gap)
        assert early.lower_bound - 1e-4 <= optimum <= early.cost + 1e-4
        assert early.status == "optimal"
        assert early.gap <= gap


@pytest.mark.parametrize("name", ["paper-2c", "paper-2c-tight"])
@pytest.mark.parametrize("gap", [None, 0])
def test_the_public_cases_reach_their_known_optimum(shared, name, gap):
    folder = shared / "cases" / name
    optimum = json.loads((folder / "expected.json").read_text())["total_cost"]
    _, solution = planned(load_case(folder), gap)
    assert solution.status == "optimal"
    assert solution.gap <= (1e-5 if gap is None else 1e-9)
    assert solution.lower_bound - 0.05 <= optimum <= solution.cost + 0.05


def hold_to_plan(m, tables):
    """Tie the published model to a plan. Which market's returns go to which plant is left to it."""
    for site, period, is_open, added in tables["plan_sites"][["site", "period", "open", "added"]].to_numpy():
        state, growth = (m.X, m.K2) if (site, period) in m.X else (m.Y, m.K1)
        m.rows.add(state[site, period] == int(is_open))
        m.rows.add(growth[site, period] == added)
    flows = tables["plan_flows"].set_index(["product", "from", "to", "period"])["quantity"].to_dict()
    for key, variable in [*m.Q.items(), *m.Q6.items()]:
        m.rows.add(variable == flows.pop(key, 0))
    for (p, j, i, t), quantity in flows.items():
        m.rows.add(sum(m.QRM[p, :, j, i, t]) == quantity)


@pytest.mark.parametrize(("share", "capacity"), [(10, 2000), (70, 520)])
def test_a_plan_meets_the_published_equations_with_each_component_by_country_and_period(share, capacity):
    case = generate("2C-2P-2I-3J-2K-3T", remanufacture_pct=share, plant_capacity=capacity, warehouse_capacity=capacity)
    tables = plan_tables(*planned(case))
    m = transcribe(case.tables)
    hold_to_plan(m, tables)
    assert solve_transcription(m, gap=0) is not None
    ours = tables["plan_costs"].groupby(["component", "country", "period"])["cost"].sum()
    published = {(COMPONENTS[name], c, t): pyo.value(cost) for (name, c, t), cost in m.cost.items()}
    assert ours.drop("shortage").to_dict() == pytest.approx(published, abs=1e-4)
    assert all(ours[component].sum() > 0 for component in COMPONENTS.values())


def test_a_size_from_table_2_is_proven_to_the_papers_gap_in_whole_units():
    _, solution = planned(generate("4C-5P-3I-5J-7K-3T", remanufacture_pct=70))
    assert solution.status == "optimal"
    assert solution.gap <= 1e-5
    assert all((values == values.round()).all() for values in (solution.flow, solution.make, solution.stock))
