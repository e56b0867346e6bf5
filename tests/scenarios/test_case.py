"""Scenarios, changes and data frames."""

import pickle

import numpy as np
import pandas as pd
import pytest

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.loading import fingerprint
from scenarios.resolve import network_of
from tests.scenarios.cases import DEMAND, arc_names, assert_same, on_arcs

SCENARIOS = """
execution: {safety_days: 5}
scenarios:
  boom:
    changes:
      - {table: demand, column: quantity, where: {country: NA, period: 2-3}, scale: 2}
  small:
    changes:
      - {table: sites, column: capacity, where: {site: 007}, set: 50}
  fire:
    disruptions:
      - {kind: outage, target: Works, start_day: 10, days: 5}
      - {name: Looting, kind: stock_loss, target: Depot, after: Storm}
    settings: {uncertainty: {transit_spread_pct: 20}}
  stormy:
    changes:
      - {table: disruptions, column: per_year, where: {name: storm}, scale: 3}
"""


@pytest.fixture
def case(files):
    return files.case(SCENARIOS, disruptions="name,kind,target,per_year,days\nStorm,outage,Depot,2,3\n")


def names(case):
    return [disruption.name for disruption in network_of(case).disruptions]


def test_scenarios_combine_and_leave_the_case_alone(case):
    both = case.with_scenario("Boom+small", "stormy")
    assert both.scenario == "boom+small+stormy"
    assert network_of(both).demand[1].tolist() == [5, 12, 14]
    assert network_of(both).sites.capacity[:, 0].tolist() == [4000, 50, 2500]
    assert network_of(both).disruptions[0].per_year == 6
    assert (case.scenario, network_of(case).demand.tolist()) == ("base", DEMAND)
    assert fingerprint(case.with_scenario("base")) == fingerprint(case) != fingerprint(both)
    assert fingerprint(both.with_scenario("boom")) == fingerprint(both)


def test_calm_comes_first_in_any_order(case):
    calm = case.with_scenario("calm")
    assert names(calm) == names(calm.with_scenario("stormy")) == []
    assert (calm.settings.uncertainty.random_demand, calm.settings.execution.safety_days) == (False, 0)
    assert names(case.with_scenario("fire")) == ["Storm", "fire 1", "Looting"]
    for fire in case.with_scenario("fire+calm"), case.with_scenario("fire").with_scenario("calm"):
        assert (fire.scenario, names(fire)) == ("calm+fire", ["fire 1"])
        assert fingerprint(fire) == fingerprint(calm.with_scenario("fire"))


def test_a_change_acts_on_resolved_values_in_order(case):
    cost = {"table": "lanes", "column": "unit_cost"}
    network = network_of(case.with_changes({**cost, "where": {"to": "Malmö"}, "set": 5}, {**cost, "scale": 10}))
    freight = on_arcs(network, "freight")
    assert (freight["007>Malmö:Pump"], freight["007>Windhoek:Valve"]) == (50, 20)


def test_a_change_can_open_a_lane(case):
    change = {"table": "lanes", "column": "allowed", "where": {"from": "Works", "to": "Malmö"}, "set": True}
    network = network_of(case.with_changes(change))
    assert network.arcs.allowed[arc_names(network).index("Works>Malmö:Pump")].all()


def test_settings_merge(case):
    changed = case.with_settings(solver={"gap": 1e-6}).with_settings(solver={"time_limit_s": np.int64(5)}, periods=2)
    assert (changed.settings.gap, changed.settings.solver.time_limit_s) == (1e-6, 5)
    assert network_of(changed).demand.tolist() == np.array(DEMAND)[..., :2].tolist()


@pytest.mark.parametrize(
    ("method", "argument", "why"),
    [
        ("with_scenario", "bom", 'Did you mean "boom"'),
        ("with_changes", {"table": "demand", "column": "quantty", "scale": 2}, 'Did you mean "quantity"'),
        ("with_changes", {"table": "demand", "column": "quantity"}, "either set or scale"),
        ("with_changes", {"table": "demand", "column": "quantity", "scale": 1e11}, "too large for the solver"),
        ("with_changes", {"table": "demand", "column": "quantity", "set": float("nan")}, "set is blank"),
        ("with_changes", {"table": "demand", "column": "quantity", "scale": -1}, "-1 is not allowed"),
        ("with_changes", "demand", "not a set of settings"),
        ("with_disruptions", {"name": "X", "kind": "outage", "start_day": 0, "dayz": 1}, 'Did you mean "days"'),
        ("with_disruptions", {"name": "Storm", "kind": "outage", "start_day": 0}, "is also the name"),
        ("with_disruptions", {"kind": "outage", "start_day": 0}, "name: it is blank"),
    ],
)
def test_a_wrong_patch_is_refused(case, method, argument, why):
    with pytest.raises(InputError, match=why):
        getattr(case, method)(argument)


@pytest.mark.parametrize("patch", [{"study": {"seed": -1}}, {"study": {"seed": 1.5}}, {"solver": 3}, {"periods": True}])
def test_a_wrong_setting_is_refused(case, patch):
    with pytest.raises(InputError, match=next(iter(patch))):
        case.with_settings(**patch)


def test_a_case_survives_pickling_and_data_frames(case):
    case = case.with_scenario("boom+fire+stormy")
    for copy in pickle.loads(pickle.dumps(case)), Case.from_frames(case.settings, **case.tables):
        assert_same(network_of(copy), network_of(case))
        assert fingerprint(copy) == fingerprint(case)


def test_frames_as_pandas_makes_them(case):
    tables = case.tables
    wide = tables["demand"].pivot(index=["market", "product"], columns="period", values="quantity")
    wide.columns = pd.date_range("2027-01-01", periods=3, freq="MS")
    matrix = pd.DataFrame({"007": [1.5], "Depot": [1.5]}, index=["Works"])
    matrix = pd.concat([matrix, pd.DataFrame(2, index=["007", "Depot"], columns=["Malmö", "Windhoek"])])
    sites = tables["sites"].fillna({"capacity": np.inf}).astype({"type": "category"}).set_index("site")
    again = Case.from_frames(
        {"execution": {"safety_days": 5}}, **tables | {"demand": wide, "lanes": matrix, "sites": sites}
    )
    assert_same(network_of(again), network_of(case))


def test_a_case_does_not_share_memory_with_its_frames(case):
    tables = case.tables
    copy = Case.from_frames(**tables)
    tables["demand"].loc[0, "quantity"] = 999
    assert copy.tables["demand"]["quantity"][0] == case.tables["demand"]["quantity"][0] == 10


def test_bad_frames_are_refused_by_name(case):
    tables = case.tables
    tables["demand"].loc[1, "quantity"] = np.inf
    with pytest.raises(InputError, match="demand frame row 1, quantity: inf is too large") as refusal:
        Case.from_frames(**tables, tarifs=pd.DataFrame(), returns=[1])
    assert len(refusal.value.problems) == 3


def test_each_fault_among_many_scenarios_is_found(files):
    scale = "{{changes: [{{table: demand, column: quantity, scale: {}}}]}}"
    strike = "{{disruptions: [{{name: fire, kind: outage, target: {}, start_day: 3, days: 5}}]}}"
    sound = {f"s{at}": scale.format(40) if at % 2 else strike.format("Works") for at in range(60)}

    def text(scenarios):
        return "scenarios:\n" + "".join(f"  {name}: {patch}\n" for name, patch in scenarios.items())

    assert len(files.case(text(sound)).settings.scenarios) == 60
    faulty = {"s13": scale.format("1e11"), "s58": strike.format("Wroks"), "s30": "{settings: {solver: {gap: 7}}}"}
    problems = files.problems(text(sound | faulty))
    assert len(problems) == 3 and all(name in " ".join(problems) for name in faulty)
