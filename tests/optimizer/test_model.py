import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
import pytest

from optimizer.model import constraints, moments
from optimizer.model.building import Family, for_each, variables_of
from optimizer.model.formulation import formulate
from optimizer.model.template import _compile
from optimizer.model.whole import pyomo_model
from optimizer.question.rules import Rules
from optimizer.search.planning import solve
from tests.optimizer.cases import chain, random_problem, rivals, with_slack

RULES = [Rules(False, False, False, False), Rules(False, True, False, True), Rules(True, True, True, False)]
FAMILIES = {name for name, value in vars(constraints).items() if isinstance(value, Family)}
PAGE = (Path(__file__).resolve().parents[2] / "docs" / "math.md").read_text(encoding="utf-8")


def shapes():
    options = {"max_changes_per_period": 2, "max_open_plants": 2, "max_open_warehouses": 1, "max_co2_t": 5}
    problems = [random_problem(1, periods=2, products=13), random_problem(1, days=40, planning=options)]
    problems.append(replace(problems[1], reserve=problems[1].reserve + 1, waiting_limit=problems[1].demand))
    return [formulate(problem, rules).shape for problem in problems for rules in RULES]


def by_pyomo(model):
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0, "threads": 1})
    return pyo.value(model.cost)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", [{}, {"days": 50}, {"rules": "paper"}, {"planning": {"single_sourcing": True}}])
def test_the_whole_pyomo_model_has_the_optimum_of_the_fast_path(seed, settings):
    problem = with_slack(random_problem(seed, markets=2, periods=3 if "days" in settings else 2, **settings))
    plan = solve(problem, gap=0)
    assert by_pyomo(pyomo_model(problem)) == pytest.approx(plan.cost + plan.nudges, rel=1e-6)


def test_a_user_can_add_to_the_pyomo_model():
    model = pyomo_model(rivals())
    model.one_plant = pyo.Constraint(expr=model.open[0, 0] + model.open[1, 0] <= 1)
    assert by_pyomo(model) == pytest.approx(100 + 600)


def test_one_function_adds_a_constraint(monkeypatch, request):
    @for_each("nodes")
    def keep_little(m, n, t):
        return m.stock[n, t] - m.given.orders[0, t] * m.open[m.net.node_site[n], t] <= 0

    problem = chain(demand=(20, 180), plant={"capacity": 100}, item={"shortage_cost": 20})
    assert solve(problem).short.sum() == 0
    _compile.cache_clear()
    request.addfinalizer(_compile.cache_clear)
    monkeypatch.setattr(constraints, "keep_little", keep_little, raising=False)
    plan = solve(problem)
    assert (plan.stock.sum(), plan.short.sum()) == pytest.approx((20, 60))
    assert by_pyomo(pyomo_model(problem)) == pytest.approx(plan.cost)


def test_every_family_belongs_to_some_rule_set():
    assert {family.name for shape in shapes() for family in constraints.families_of(shape)} == FAMILIES


def test_the_math_page_has_every_family_and_variable_and_no_other():
    variables = {"ship", *(name for shape in shapes() for name in variables_of(shape))}
    within_steps = {moments.stay_in_stock.__name__, moments.allow_for_rush.__name__, "stay_in_reserve"}
    cells = re.findall(r"^\| (`.*?`) \|", PAGE, flags=re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(cells))) == FAMILIES | variables | within_steps


def test_solving_imports_neither_pandas_nor_pyomos_solvers():
    code = "import sys, optimizer.search.hedging, optimizer.search.replanning; "
    code += "print({'pandas', 'pyomo.environ'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
