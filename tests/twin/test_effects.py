"""What incidents do to nodes and arcs, against figures worked out on paper and day by day."""

import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import scenarios
from optimizer.question.solution import Configuration
from scenarios.loading import load_case
from scenarios.resolve import network_of
from tests.scenarios.cases import Files, arc_names
from twin.packages import PACKAGES
from twin.world.chance.effects import effects_of, turning_days
from twin.world.chance.incidents import Incident, draw_incidents
from twin.world.chance.streams import Streams
from twin.world.network.estate import Estate
from twin.world.network.limits import daily_limits, under_outages

HEAD = "name,kind,target,start_day,days,severity_pct,product,mode\n"
BY_SEA_AND_AIR = {
    "sites": "site,type,country,capacity\nWorks,plant,CN,\nOther,plant,VN,\nHub,warehouse,CA,600\n",
    "markets": "market,country\nMalmö,US\nWindhoek,US\n",
    "operations": "site,production_cost\nplant,1\n",
    "lanes": "from,to,mode,unit_cost,days,capacity\nWorks,Hub,sea,1,20,900\nWorks,Hub,air,5,2,\nOther,Hub,,1,8,\n"
    "Hub,market,,1,1,\n",
}


def struck_by(tmp_path, rows, edges=(0, 30)):
    network = Files(tmp_path).network(disruptions=HEAD + rows, **BY_SEA_AND_AIR)
    return network, effects_of(network, draw_incidents(network, Streams(0, 0)), np.array(edges))


def differing(network, values, usual):
    return {name: value for name, value in zip(arc_names(network), values[:, 0], strict=True) if value != usual}


def left_by(tmp_path, rows):
    """The limits of one day, where 7 is the normal load of everything."""
    network, effects = struck_by(tmp_path, rows, (0, 1))
    sites = np.ones((3, network.periods))
    usual = daily_limits(network, Estate(network, Configuration(sites > 0, sites * 0)), np.array([0]))
    normal = SimpleNamespace(normal_load=np.full(len(usual.operation), 7), normal_site_load=np.full(3, 7))
    normal.normal_flow = np.full(len(usual.arc), 7)
    return network, under_outages(network, usual, effects, normal, np.ones(1))


def test_outages_in_turn_add_up_within_a_step_and_those_at_once_multiply(tmp_path):
    rows = "A,outage,Works,0,15\nB,outage,Works,15,15\nC,outage,Other,0,15,50\nD,outage,Other,0,15,50\n"
    assert struck_by(tmp_path, rows)[1].site_share[:, 0].tolist() == [0, 0.625, 1]


def test_a_slowdown_of_one_mode_spares_the_other(tmp_path):
    network, effects = struck_by(tmp_path, "A,slowdown,Works > Hub,0,30,50,Pump,sea\n")
    assert differing(network, effects.extra_days, 0) == {"Works>Hub:Pump sea": 10}


def test_a_tariff_by_origin_follows_the_goods_through_a_third_country(tmp_path):
    network, effects = struck_by(tmp_path, "A,tariff,origin:CN > US,0,30,25\n")
    assert differing(network, effects.extra_duty, 0) == {"Hub>Malmö:Pump/CN": 50, "Hub>Windhoek:Valve/CN": 12.5}


def test_an_outage_takes_its_share_of_a_limit_or_else_of_the_normal_load(tmp_path):
    network, left = left_by(tmp_path, "A,outage,Hub,0,9,50\nB,outage,Works,0,9,50\nC,outage,Works > Hub,0,9,50\n")
    assert left.site[:, 0].tolist() == [3.5, np.inf, 10] and np.isinf(left.operation).all()
    assert left.lane[:, 0].tolist() == [15]
    assert differing(network, left.arc, np.inf) == {"Works>Hub:Pump air": 3.5, "Works>Hub:Valve air": 3.5}


def test_an_outage_of_one_product_leaves_what_is_shared_to_the_others(tmp_path):
    network, left = left_by(tmp_path, "A,outage,Hub,0,9,50,Pump\nB,outage,Works > Hub,0,9,100,Pump,sea\n")
    assert left.site[:, 0].tolist() == [np.inf, np.inf, 20] and left.lane[:, 0].tolist() == [30]
    assert left.operation[np.isfinite(left.operation)].tolist() == [3.5]
    assert differing(network, left.arc, np.inf) == {"Works>Hub:Pump sea": 0}


def test_a_step_is_the_mean_of_its_days_and_nothing_turns_between_turning_days():
    network, random = network_of(load_case("demo").with_scenario("demand-surge")), np.random.default_rng(0)
    incidents = [Incident(what, *random.integers(0, 70, 2).tolist(), 0) for what in network.disruptions]
    edges, turns = np.array([5, 6, 30, 47, 60, 120]), turning_days(network, incidents, 0, 120)
    daily, steps, spans = (effects_of(network, incidents, days) for days in (np.arange(121), edges, turns))
    assert len(daily.struck) == 5
    for lever in daily.struck:
        days = getattr(daily, lever)
        assert getattr(steps, lever) == pytest.approx(np.add.reduceat(days, edges[:-1], axis=1) / np.diff(edges))
        assert (np.repeat(getattr(spans, lever), np.diff(turns), axis=1) == days).all()


def test_a_new_kind_of_disruption_is_one_file(tmp_path):
    """In a copy of the packages, since the kinds are found once, on import."""
    for name in PACKAGES:
        shutil.copytree(Path(scenarios.__file__).parents[1] / name, tmp_path / name, ignore=lambda *_: ["__pycache__"])
    (tmp_path / "scenarios" / "kinds" / "toll.py").write_text(
        "from scenarios.striking import Kind, Pull\n"
        "KIND = Kind(lanes=True, pulls=lambda blow: [Pull('extra_duty', blow.arcs, 3 * blow.strength)])\n"
    )
    case = Files(tmp_path).write(disruptions=HEAD + "A,toll,Works > Depot,0,15\n")
    program = f"""
from scenarios.loading import load_case
from scenarios.resolve import network_of
from twin.world.chance import effects, incidents, streams
network = network_of(load_case({str(case)!r}))
struck = effects.effects_of(network, incidents.draw_incidents(network, streams.Streams(0, 0)), [0, 30])
print(struck.extra_duty.sum())
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert float(printed) == 2 * 1.5  # two products, for half of the step
