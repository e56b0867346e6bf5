"""Tables become arrays. Expected values are worked out on paper, or by brute force."""

import csv
import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.failure import FailureLaw
from scenarios.loading import load_case
from scenarios.network import Project
from scenarios.resolve import defaults_of, network_of
from tests.scenarios.cases import TINY, arc_names, at_markets, lane_names, node_names, on_arcs

TYPES = {"A": "plant", "V": "warehouse", "W": "warehouse", "M": "market", "N": "market"}
ROW = st.tuples(
    st.sampled_from(["", "warehouse", "plant", "A", "V"]),
    st.sampled_from(["", "market", "warehouse", "W", "M"]),
    st.sampled_from(["", "p"]),
    st.sampled_from(["", "2"]),
    st.sampled_from([1, 2, 3]),
)
ROUND_TRIP = TINY["lanes"] + "market,warehouse,3\nwarehouse,plant,4\n"


def by_brute_force(rows, cell):
    """The values of the rows that match a cell and that no other matching row is more specific than."""
    ranked = []
    for *keys, value in rows:
        ranks = [
            2 if k == c else 1 if k == TYPES.get(c) else 0 if not k else -1 for k, c in zip(keys, cell, strict=True)
        ]
        ranked += [(np.array(ranks), value)] if min(ranks) >= 0 else []
    return {value for ours, value in ranked if not any((r >= ours).all() and (r > ours).any() for r, _ in ranked)}


@settings(max_examples=100)
@given(st.lists(ROW, max_size=4))
def test_the_most_specific_row_wins(rows):
    rows = [("", "", "", "", 9), *rows]
    pairs = [(a, b) for a, b in itertools.permutations(TYPES, 2) if TYPES[a] != "market" or TYPES[b] == "warehouse"]
    expected = {(*pair, p, t): by_brute_force(rows, (*pair, p, t)) for pair in pairs for p in "pq" for t in "12"}
    tables = {
        "products": pd.DataFrame({"product": ["p", "q"]}),
        "sites": pd.DataFrame({"site": list("AVW"), "type": ["plant", "warehouse", "warehouse"]}),
        "markets": pd.DataFrame({"market": ["M", "N"]}),
        "demand": pd.DataFrame({"quantity": [1]}),
        "lanes": pd.DataFrame(rows, columns=["from", "to", "product", "period", "unit_cost"]),
    }
    tables["returns"] = tables["demand"]
    tables["products"]["remanufacture_pct"] = 50
    if any(len(values) > 1 for values in expected.values()):
        with pytest.raises(InputError, match="conflicts with"):
            Case.from_frames({"periods": 2}, **tables)
        return
    network = network_of(Case.from_frames({"periods": 2}, **tables))
    assert len(network.lanes.origin) == len(pairs)
    for (origin, destination, product, period), (value,) in expected.items():
        assert on_arcs(network, "freight", int(period) - 1)[f"{origin}>{destination}:{product}"] == value


def test_freight_and_transit_from_their_parts(files):
    network = files.network(
        "circuity: 1.5",
        products="product,weight_kg\nPump,2\nValve,0\n",
        demand="quantity\n1\n",
        sites="site,type,lat,lon\nWorks,plant,0,10\n",
        markets="market,lat,lon\nMalmö,0,11\nWindhoek,90,0\n",
        lanes="from,to,unit_cost,cost_per_km,cost_per_kg,cost_per_kg_km,days,km_per_day,km\n"
        "plant,market,1,0.1,3,0.01,1,40,\nWorks,Malmö,,,,,,,100\n",
    )
    assert network.arcs.freight[:2, 0].tolist() == pytest.approx([1 + 10 + 6 + 2, 1 + 10])
    assert network.arcs.days[0, 0] == 4  # 3.5, rounded
    assert network.lanes.km[1] == pytest.approx(1.5 * math.pi / 2 * 6371, rel=1e-5)


def test_duty_is_paid_on_new_goods_across_a_border(files):
    tariffs = "to_country,unit_duty,duty_pct\nNA,1,10\n"
    network = files.network(lanes=ROUND_TRIP, tariffs=tariffs, returns="quantity\n1\n")
    charged = {name: duty for name, duty in on_arcs(network, "duty").items() if duty}
    assert charged == {"Works>Depot:Pump": 21, "Works>Depot:Valve": 6, "007>Windhoek:Valve": 6}
    assert "Malmö>Depot:Pump" in arc_names(network)


def test_a_lane_can_be_forbidden_for_a_period(files):
    network = files.network(lanes="from,to,period,allowed\nplant,market,,\nWorks,Malmö,2,no\nWorks,Depot,,no\n")
    assert lane_names(network) == {"Works>Malmö", "Works>Windhoek"}
    assert network.arcs.allowed[0].tolist() == [True, False, True]


def test_paper_rules_drop_what_the_paper_lacks(files):
    network = files.network("rules: paper", lanes=ROUND_TRIP, returns="market,product,quantity\nWindhoek,Valve,1\n")
    assert arc_names(network)[network.arcs.claims] == ["Windhoek>Depot:Valve"]
    assert lane_names(network, network.lanes.is_return) == {"Windhoek>Depot", "007>Works"}
    assert np.isinf(network.products.shortage_cost).all()


def test_the_returns_table_replaces_a_products_law(files):
    network = files.network(
        products="product,warranty_days,failure_shape,failure_scale_days,defective_pct\nPump,,,,\nValve,,,,\n,365,2,900,50\n",
        returns="market,product,quantity\nMalmö,Pump,2\nMalmö,Pump,3\n",
        lanes=ROUND_TRIP,
    )
    assert network.products.laws == (None, FailureLaw(2, 900, 365, "weibull", 0.5))
    assert at_markets(network, network.returns) == {"Malmö:Pump": [5, 5, 5], "Windhoek:Valve": [0, 0, 0]}


def test_a_site_and_a_market_may_share_a_name(files):
    edits = {name: TINY[name].replace("Windhoek", "Depot") for name in ("markets", "demand")}
    network = files.network(**edits, lanes=TINY["lanes"] + "007,market:Depot,7\n")
    assert on_arcs(network, "freight")["007>Depot (market):Valve"] == 7
    assert "two meanings" in files.problems(**edits, lanes=TINY["lanes"] + "007,Depot,7\n")[0]


def test_an_unclear_name_far_down_the_list_of_sites_is_reported(files):
    sites = TINY["sites"] + "".join(f"{name},warehouse,NO,,,\n" for name in ("A", "B", "C", "Malmö"))
    problems = files.problems(sites=sites, lanes=TINY["lanes"] + "007,Malmö,7\n")
    assert "Write site:007 to site:Malmö, or site:007 to market:Malmö" in problems[0]


def test_todays_state(files):
    case = files.case(
        operations="site,product,opening_stock\nDepot,Pump,40\n",
        lanes=ROUND_TRIP,
        in_transit="to,product,quantity,arrival_day\nDepot,Valve,5,2\nDepot,Valve,1,2\n",
        backlog="market,product,quantity\nMalmö,Pump,3\n",
        open_claims="market,product,quantity,age_days\nMalmö,Pump,2,1\n",
        installed_base="product,quantity,age_days,oldest_days\nPump,90,1,3\n",
        projects="site,kind,ready_day,capacity\n007,open,31,\nDepot,expand,30,500\n",
    )
    state, nodes = network_of(case).state, node_names(network_of(case))
    assert state.stock[nodes.index("Depot:Pump")] == state.stock.sum() == 40
    assert state.in_transit[nodes.index("Depot:Valve")].tolist() == [0, 0, 6]
    assert nodes[-3:] == ["Malmö:Pump", "Windhoek:Pump", "Windhoek:Valve"]
    assert (state.backlog.tolist(), state.open_claims.tolist()) == ([[3], [0], [0]], [[0, 2], [0, 0], [0, 0]])
    assert state.installed_base.tolist() == [[0, 30, 30, 30], [0, 30, 30, 30], [0, 0, 0, 0]]
    assert state.projects == (Project(1, "open", 2), Project(2, "expand", 1, 500))
    halved = case.with_changes(
        {"table": "installed_base", "column": "quantity", "where": {"market": "Malmö"}, "scale": 0.5}
    )
    assert network_of(halved).state.installed_base.sum(axis=1).tolist() == [45, 90, 0]
    assert files.network().state.in_transit is None


@pytest.mark.parametrize(
    ("kind", "target", "struck"),
    [
        ("outage", "NO", {"Works", "007"}),
        ("outage", "Works > Depot", {"Works>Depot"}),
        ("outage", "country:NO <> SE", {"007>Malmö", "Malmö>007"}),
        ("slowdown", "Works", {"Works>007", "Works>Depot", "007>Works", "Depot>Works"}),
        ("tariff", "NA", {"Works>Depot", "007>Windhoek"}),
        ("stock_loss", "warehouse", {"007", "Depot"}),
        ("bad_batch", "Pump", {"Works"}),
        ("demand_surge", "NA", {"Windhoek"}),
        ("recall", "", {"Malmö", "Windhoek"}),
    ],
)
def test_what_a_disruption_strikes(files, kind, target, struck):
    network = files.network(lanes=ROUND_TRIP, disruptions=f"name,kind,target,start_day,days\nX,{kind},{target},3,5\n")
    (found,) = network.disruptions
    places = np.array(network.places)[np.append(found.sites, found.markets)]
    assert {*places, *lane_names(network, found.lanes)} == struck
    assert found.products.tolist() == [True, target != "Pump"]


def test_a_random_row_for_a_type_strikes_each_site_on_its_own(files):
    found = files.network(disruptions="name,kind,target,per_year,days\nFlood,outage,warehouse,2,5\n").disruptions
    assert [(each.name, each.row, each.per_year, each.sites.sum()) for each in found] == [
        ("Flood (007)", "Flood", 2, 1),
        ("Flood (Depot)", "Flood", 2, 1),
    ]


def test_defaults_are_stated_only_where_they_apply(files):
    assert "A period has 30 days." in defaults_of(files.case())
    assert "Capacity is unlimited at 007." in defaults_of(files.case())
    assert not any("A period" in sentence for sentence in defaults_of(files.case("period_days: 30")))


def test_the_network_cannot_be_written_to(files):
    with pytest.raises(ValueError, match="read-only"):
        files.network().state.stock[0] = 1


def test_the_public_cases_keep_their_demand(shared):
    for folder in (shared / "cases").iterdir():
        with (folder / "demand.csv").open() as file:
            total = sum(float(row["quantity"]) for row in csv.DictReader(file))
        assert network_of(load_case(folder)).demand.sum() == pytest.approx(total)
