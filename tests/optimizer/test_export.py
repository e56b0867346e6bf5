import re
import shutil
import subprocess

import highspy
import pytest

from optimizer.search.planning import export, route, solve
from scenarios.errors import InfeasibleError, InputError
from tests.optimizer.cases import chain, lane, random_problem, rivals, with_slack


def read(path):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize(
    "settings", [{}, {"rules": "paper"}, {"planning": {"single_sourcing": True, "change_periods": [2]}}]
)
def test_the_file_has_the_plans_optimum(tmp_path, suffix, settings):
    problem = with_slack(random_problem(9, periods=2, markets=2, **settings))
    export(problem, path := tmp_path / f"model{suffix}")
    assert read(path).getObjectiveValue() == pytest.approx(solve(problem, gap=0).cost)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_names_are_readable_and_stay_apart(tmp_path, suffix):
    names = ["São Paulo", "Sao-Paulo", "深圳", "Łódź: 2+2"]
    problem = rivals(markets=[{"market": name} for name in names], lanes=[lane("plant", "market", 1)])
    export(problem, path := tmp_path / f"model{suffix}")
    model = read(path).getLp()
    assert {"flow(East,Sao_Paulo.3,Item,1)", "flow(East,.5,Item,1)", "open(West,1)"} <= set(model.col_names_)
    assert "meet_demand(odz_2_2,Item,1)" in model.row_names_
    assert len(set(model.col_names_)) == model.num_col_


def installed(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("settings", [{}, {"rules": "paper"}, {"days": 40}])
@pytest.mark.parametrize("program", [pytest.param(name, marks=installed(name)) for name in ("cbc", "glpsol")])
def test_other_programs_find_the_same_optimum_in_the_file(tmp_path, suffix, settings, program):
    problem = with_slack(random_problem(9, periods=2, markets=2, **settings))
    export(problem, path := tmp_path / f"model{suffix}")
    found = tmp_path / "found.txt"
    reading = {".mps": "--freemps", ".lp": "--lp"}[suffix]
    flags = [path, "solve", "solu", found] if program == "cbc" else [reading, path, "-o", found]
    subprocess.run([program, *flags], check=True, capture_output=True)
    optimum = re.search(r"(?:Optimal - objective value|OPTIMAL\sObjective: .* =) (\S+)", found.read_text())[1]
    plan = solve(problem, gap=0)
    assert float(optimum) == pytest.approx(plan.cost + plan.nudges, rel=1e-6)


@pytest.mark.parametrize(
    "name", [pytest.param("cbc", marks=installed("cbc")), pytest.param("glpk", marks=installed("glpsol"))]
)
@pytest.mark.parametrize("gap", [0, 0.05])
def test_a_success_in_another_program_is_reported_as_one(name, gap):
    problem, other = (random_problem(9, shortage=True, solver={"name": one}) for one in ("highs", name))
    plan, least = solve(other, gap=gap), solve(problem, gap=0).cost
    assert (plan.status, plan.warnings) == ("optimal", ())
    assert plan.lower_bound * (1 - 1e-7) <= least <= plan.cost * (1 + 1e-7) <= least / (1 - gap) * (1 + 1e-6)


def test_refuses_another_format_or_an_unwritable_place(tmp_path):
    with pytest.raises(InputError, match=r"\.mps or \.lp"):
        export(chain(), tmp_path / "model.txt")
    (tmp_path / "file").write_text("kept")
    with pytest.raises(InputError, match="cannot be written"):
        export(chain(), tmp_path / "file" / "model.lp")


def test_another_pyomo_solver_gives_the_same_plan():
    problem, other = (
        random_problem(9, shortage=True, solver={"name": name, "gap": 0}) for name in ("highs", "appsi_highs")
    )
    plan = solve(other)
    assert plan.cost == pytest.approx(solve(problem).cost)
    assert plan.gap < 1e-6
    assert route(other, plan.configuration).cost == pytest.approx(plan.cost)


def test_another_solver_explains_a_shortfall_too():
    with pytest.raises(InfeasibleError, match="short by 20 units"):
        solve(chain({"solver": {"name": "appsi_highs"}}, plant={"capacity": 80, "fixed_cost": 1}))


@pytest.mark.parametrize(
    ("name", "message"), [("gurobbi", 'Did you mean "gurobi"'), ("echo", "knows no solver"), ("baron", "not installed")]
)
def test_a_missing_solver_is_named(name, message):
    with pytest.raises(InputError, match=message):
        solve(rivals({"solver": {"name": name}}))
