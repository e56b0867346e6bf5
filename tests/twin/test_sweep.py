import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from reports.results import load_results
from scenarios.case import Case
from scenarios.errors import InputError
from twin.cli import app
from twin.studies.inputs import read_inputs

PLANTS, WAREHOUSES = "operations.capacity[type=plant]", "operations.capacity[type=warehouse]"


@pytest.fixture(scope="module")
def two_plants():
    """100 units a period for two periods. Near makes up to 60 at 1 each; Far costs 50 a period, and 3 each."""
    return Case.from_frames(
        {"periods": 2, "solver": {"gap": 0}},
        products=pd.DataFrame({"product": ["A"]}),
        sites=pd.DataFrame({"site": ["Near", "Far"], "type": "plant", "capacity": [60, 100], "fixed_cost": [0, 50]}),
        markets=pd.DataFrame({"market": ["Town"]}),
        operations=pd.DataFrame({"site": ["Near", "Far"], "production_cost": [1, 3]}),
        lanes=pd.DataFrame({"from": ["plant"], "to": ["market"], "km": [100]}),
        demand=pd.DataFrame({"market": ["Town"], "product": ["A"], "quantity": [100]}),
    )


def sweep(case, vary, **options):
    return twin.sweep(case, vary, **{"workers": 1} | options)


def test_each_point_costs_what_arithmetic_says(two_plants):
    results = sweep(two_plants, {"near: sites.capacity[site=Near]": [60, 100], "demand.quantity*": [1, 1.8]})
    points = results["sweep"].set_index(results.summary["inputs"])
    assert results.summary["inputs"] == ["near", "demand.quantity (scale)"]
    costs = {(60, 1): 2 * (60 + 50 + 120), (60, 1.8): np.nan, (100, 1): 200, (100, 1.8): 2 * (100 + 50 + 240)}
    assert points["total_cost"].to_dict() == pytest.approx(costs, nan_ok=True)
    assert points["status"].tolist() == ["optimal", "infeasible", "optimal", "optimal"]
    assert points["open_plants"].dropna().tolist() == [2, 1, 2]
    assert "Town" in points.loc[(60, 1.8), "reason"]
    assert points.filter(like="cost_").sum(axis=1, min_count=1).to_dict() == pytest.approx(costs, nan_ok=True)
    sites = results["sweep_sites"].query("period == 1")
    assert sites["near"].tolist() == [60, 60, 100, 100, 100, 100]
    assert sites["load"].tolist() == pytest.approx([60, 40, 100, 0, 100, 80])
    assert sites["capacity"].tolist() == [60, 100, 100, 0, 100, 100]


@pytest.mark.parametrize(
    ("vary", "costs"),
    [
        ("planning.max_open_plants=0,1,none", [np.nan, 700, 460]),
        ("planning.max_delivery_km=50,150", [np.nan, 460]),
        ("lanes.allowed[from=Near|Far]=no,yes", [np.nan, 460]),
        ("sites.status[site=Near]=closed,open", [700, 460]),
        ("sites.capacity[site=Near,period=2]=0,unlimited", [230 + 350, 230 + 100]),
        ("sites.fixed_cost+operations.production_cost*=2,3", [920, 1380]),
        ("periods=1:2", [230, 460]),
    ],
)
def test_settings_filters_and_linked_columns(two_plants, vary, costs):
    assert sweep(two_plants, vary)["sweep"]["total_cost"].tolist() == pytest.approx(costs, nan_ok=True)


def test_two_values_are_checked_together_and_come_after_the_cases_own_changes(two_plants):
    case = two_plants.with_changes(
        {"table": "products", "column": "scrap_pct", "set": 80}, {"table": "sites", "column": "fixed_cost", "scale": 2}
    )
    points = sweep(case, ["products.remanufacture_pct=50", "products.scrap_pct=10"])["sweep"]
    assert points["total_cost"].tolist() == pytest.approx([560])


def test_more_capacity_never_costs_more_beyond_the_gap():
    results = sweep(twin.generate("2C-2P-2I-3J-2K-3T"), {PLANTS: [400, 1000, 2000, 2500], WAREHOUSES: [100, 500, 2500]})
    points = results["sweep"]
    assert (points["gap"] <= 1e-5).all()
    for _, point in points.iterrows():
        larger = points[(points[PLANTS] >= point[PLANTS]) & (points[WAREHOUSES] >= point[WAREHOUSES])]
        assert (larger["total_cost"] * (1 - 1e-5) <= point["total_cost"]).all()
    assert points["total_cost"].iloc[-1] < points["lower_bound"].iloc[0]
    sites = results["sweep_sites"].query("type == 'plant'")
    added = sites.groupby([PLANTS, WAREHOUSES, "site"])["added"].cumsum()
    assert sites["capacity"].tolist() == pytest.approx((2 * (sites[PLANTS] + added) * sites["open"]).tolist())


def test_a_higher_share_moves_cost_from_repair_to_remanufacturing():
    size = "2C-1P-2I-2J-2K-2T"
    points = sweep(twin.generate(size), "products.remanufacture_pct=10:90:40")["sweep"]
    assert (points["cost_remanufacturing"].diff().dropna() > 0).all()
    assert (points["cost_repair"].diff().dropna() < 0).all()
    assert points["total_cost"].iloc[-1] == twin.plan(twin.generate(size, remanufacture_pct=90)).summary["total_cost"]


@pytest.mark.parametrize("rules", ["standard", "paper"])
def test_a_simulated_point_is_a_run_of_that_case(two_plants, rules):
    case, options = two_plants.with_settings(rules=rules), {"replications": 3, "seed": 5, "workers": 1}
    points = sweep(case, "demand.quantity*=1.2,9", simulate=True, **options)["sweep"]
    scaled = case.with_changes({"table": "demand", "column": "quantity", "scale": 1.2})
    run = twin.run(scaled, report=False, **options).summary
    assert points.loc[0, ["realized_cost", "ci_low", "ci_high"]].tolist() == pytest.approx(
        [run["realized_cost"][key] for key in ("mean", "ci_low", "ci_high")], rel=1e-12
    )
    assert points.loc[0, "fill_rate"] == run["service"]["fill_rate"]["mean"]
    assert np.isnan(points.loc[1, "realized_cost"])


def test_a_sweep_without_any_plan_is_still_saved_and_drawn(two_plants, tmp_path):
    results = sweep(two_plants, "demand.quantity=500,600", simulate=True, out=tmp_path)
    assert results["sweep"]["status"].tolist() == ["infeasible"] * 2
    assert load_results(tmp_path)["sweep_sites"].empty
    assert "No feasible plan" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_point_that_runs_out_of_time_keeps_its_row():
    points = sweep(twin.generate("2C-2P-2I-3J-2K-3T"), "solver.time_limit_s=1e-9,60")["sweep"]
    assert points["status"].tolist() == ["time_limit", "optimal"]


def test_the_saved_command_repeats_the_sweep_on_two_workers(two_plants, tmp_path):
    folder = two_plants.save(tmp_path / "two plants")
    first = sweep(folder, {"sites.capacity[site=Near]": np.arange(40, 101, 30), "planning.whole_units": [True, False]})
    command = [*shlex.split(first.summary["command"])[1:], "--workers", "2", "--no-report", "--out", tmp_path / "out"]
    assert CliRunner().invoke(app, list(map(str, command))).exit_code == 0
    again = load_results(tmp_path / "out")
    pd.testing.assert_frame_equal(again["sweep_sites"], first["sweep_sites"], check_dtype=False)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("10:30:10", (10, 20, 30)),
        ("0.1:0.3:0.1", (0.1, 0.2, 0.3)),
        ("3:1", (3, 2, 1)),
        ("0:10:4, 50", (0, 4, 8, 50)),
        ("periodic:every=1,static", ("periodic:every=1", "static")),
    ],
)
def test_lists_and_ranges(text, values):
    assert read_inputs(f"policies.mine={text}")[0].values == values


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([], "one or two inputs"),
        ("sites.capacity", "has no values"),
        ("sites.capacity[type=plant]", "has no values"),
        ("capacity=1,2", 'Did you mean "sites.capacity"'),
        ("sites.capacty=1,2", 'Did you mean "capacity"'),
        ("planning.max_plants=1,2", 'Did you mean "max_open_plants"'),
        ("planning=1", "no setting"),
        ("sites.capacity[site=Neer]=1", 'Did you mean "Near"'),
        ("sites.capacity[plant]=1", "not a filter"),
        ("sites.capacity=10,-5", "sites.capacity = -5"),
        ("sites.capacity=1,000", "not 1,000"),
        ("sites.capacity=1,,2", "blank"),
        ("sites.capacity=1,2,1.0", "twice"),
        ("sites.capacity=1:5:0", "not a range"),
        ("sites.capacity=0:1e30", "not a range"),
        ("sites.capacity=10:20:90", "FIRST:LAST:STEP"),
        ("circuity*=1,2", "cannot be scaled"),
        ("study.replications=1,2", "same at every point"),
        ("gap: solver.gap=0,0.1", "Choose another name"),
        (["sites.capacity=1", "other: sites.capacity=2"], "given twice"),
        (["sites.capacity=1:200", "demand.quantity=1:200"], "40,000 points"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(two_plants, tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        sweep(two_plants, vary, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_name_in_a_filter_may_have_brackets():
    (read,) = read_inputs("new: sites.status[site=San José [new]|B [1,2: x+y],period=2]+sites.status=open,closed")
    assert [target.where for target in read.targets] == [
        {"site": ["San José [new]", "B [1,2: x+y]"], "period": ["2"]},
        {},
    ]
    assert (read.name, read.values) == ("new", ("open", "closed"))
    with pytest.raises(InputError, match="not a table's column"):
        read_inputs("sites.status[site=A][period=2]=open")
