import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from optimizer import families
from optimizer.coefficients import coefficients_of
from optimizer.formulation import formulate
from optimizer.model import build_model, variables_of
from optimizer.rules import Rules
from tests.optimizer.cases import random_problem

RULES = [Rules(True, False, False, False), Rules(True, True, False, True), Rules(False, True, True, False)]
FAMILIES = {name for name, value in vars(families).items() if isinstance(value, families.Family)}
PAGE = (Path(__file__).resolve().parents[2] / "docs" / "math.md").read_text(encoding="utf-8")


def formulation_under(rules, periods=4):
    options = {"max_changes_per_period": 2, "max_open_plants": 2, "max_open_warehouses": 1}
    return formulate(random_problem(1, periods=periods, planning=options), rules)


@pytest.mark.parametrize("periods", [2, 4])
@pytest.mark.parametrize("rules", RULES)
def test_one_step_repeated_is_the_pyomo_model_built_in_full(rules, periods):
    formulation = formulation_under(rules, periods)
    program, shape, steps = formulation.program, formulation.shape, range(periods)
    given = coefficients_of(formulation.problem, shape, program.upper[formulation.columns("flow")])
    model = build_model(shape, given, steps)
    x = np.random.default_rng(0).uniform(1, 2, len(program.cost))
    for name in variables_of(shape):
        for index, variable in model.component(name).items():
            variable.value = x[formulation.columns(name)[index]]

    activity, compared = program.matrix @ x, 0
    for family in families.families_of(shape):
        for key, rows in zip(formulation.template.row_keys[family.name], formulation.rows(family.name), strict=True):
            for step, row in enumerate(rows):
                constraint = model.component(family.name)[*key.tolist(), step]
                slacks = activity[row] - program.row_lower[row], program.row_upper[row] - activity[row]
                assert slacks == pytest.approx((constraint.lslack(), constraint.uslack())), constraint.name
                compared += 1
    assert compared == len(program.row_lower) == len(list(model.component_data_objects(pyo.Constraint)))


def test_every_family_belongs_to_some_rule_set():
    assert {
        family.name for rules in RULES for family in families.families_of(formulation_under(rules).shape)
    } == FAMILIES


def test_the_math_page_has_every_family_and_variable_and_no_other():
    variables = {name for rules in RULES for name in variables_of(formulation_under(rules).shape)}
    assert set(re.findall(r"^\| `(\w+)` \|", PAGE, flags=re.MULTILINE)) == FAMILIES | variables


def test_solving_imports_neither_pandas_nor_pyomos_solvers():
    code = "import sys, optimizer.replanning, optimizer.hedging; print({'pandas', 'pyomo.environ'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
