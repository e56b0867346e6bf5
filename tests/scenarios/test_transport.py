"""Modes, loads, lane limits, CO2 and duty by origin, on cases that are worked out on paper."""

import pytest

from scenarios.resolve import network_of
from tests.scenarios.cases import arc_names, lane_names, node_names, on_arcs

DIRECT = {"demand": "market,product,quantity\nMalmö,Pump,10\nMalmö,Valve,5\n"}


def ways(files, rows):
    """The freight and days of each mode that takes a Pump to Malmö, and what is said about modes."""
    lanes = "from,to,mode,product,unit_cost,cost_per_km,km,days\n" + rows.replace("AB", "Works,Malmö").replace(
        " ", "\n"
    )
    case = files.case(lanes=lanes, **DIRECT)
    freight, days = (on_arcs(network_of(case), field) for field in ("freight", "days"))
    found = {name.partition(" ")[2]: (freight[name], days[name]) for name in freight if ":Pump" in name}
    return found, "".join(notice for notice in case.notices if "mode" in notice)


@pytest.mark.parametrize(
    ("rows", "expected", "said"),
    [
        ("AB,sea,,1,,,30 AB,Air,,9,,,2", {"sea": (1, 30), "Air": (9, 2)}, ""),
        ("AB,,,,,100, AB,sea,,,1,,30 AB,air,,,2,,2", {"sea": (100, 30), "air": (200, 2)}, ""),
        ("AB,,,3,,, AB,sea,,,,,30 AB,air,,9,,,2", {"sea": (3, 30), "air": (9, 2)}, ""),
        ("AB,,,3,,10, AB,sea,,,1,,30 AB,air,,,2,,2", {"sea": (13, 30), "air": (23, 2)}, ""),
        ("AB,,,1,,,30 AB,air,,9,,,2", {"": (1, 30), "air": (9, 2)}, "is also a lane"),
        ("plant,market,,,1,,,30 AB,air,,9,,,2", {"": (1, 30), "air": (9, 2)}, "is also a lane"),
        ("AB,,,1,,,30 plant,market,air,,9,,,2", {"": (1, 30), "air": (9, 2)}, "is also a lane"),
        ("AB,,,1,,,30 AB,air,,9,,,2 AB,rail,,4,,,", {"": (1, 30), "air": (9, 2), "rail": (4, 30)}, "is also a lane"),
        ("plant,market,,,1,,, AB,sea,,5,,,30 AB,air,,9,,,2", {"sea": (5, 30), "air": (9, 2)}, "is no lane"),
        ("plant,market,,,1,,, AB,sea,Valve,5,,, AB,air,Valve,9,,,", {"": (1, 0)}, "is no lane"),
        (",,air,,,,,2 AB,air,,9,,,", {"air": (9, 2)}, ""),
    ],
)
def test_when_a_row_without_a_mode_is_a_lane(files, rows, expected, said):
    found, notice = ways(files, rows)
    assert found == expected
    assert said in notice and bool(notice) == bool(said)


def test_a_row_that_describes_a_mode_joins_nothing(files):
    network = files.network(lanes="from,to,mode,unit_cost,days\nplant,market,air,9,\n,,air,,2\n")
    assert lane_names(network) == {"Works>Malmö", "Works>Windhoek"}


TWO_MODES = "from,to,mode,unit_cost\nplant,market,sea,1\nWorks,Malmö,air,9\n"


def test_changes_and_disruptions_can_name_a_mode(files):
    case = files.case(lanes=TWO_MODES)
    change = {"table": "lanes", "column": "unit_cost", "where": {"mode": "AIR"}, "scale": 2}
    freight = on_arcs(network_of(case.with_changes(change)), "freight")
    assert freight == {"Works>Malmö:Pump sea": 1, "Works>Malmö:Pump air": 18, "Works>Windhoek:Valve sea": 1}
    for row, struck in [
        ({"target": "Works > Malmö", "mode": "sea"}, [True, False, False]),
        ({"target": "Works", "mode": "sea"}, [True, False, True]),
        ({"target": "air"}, [False, True, False]),
    ]:
        (found,) = network_of(case.with_disruptions({"name": "X", "kind": "outage", "start_day": 1} | row)).disruptions
        assert (found.lanes.tolist(), found.sites.any()) == (struck, False)


def test_part_loads_pay_their_share(files):
    network = files.network(
        products="product,weight_kg,units_per_pallet\nPump,50,8\nValve,2,\n",
        lanes="from,to,mode,product,cost_per_pallet,units_per_pallet,cost_per_shipment,shipment_kg,shipment_units\n"
        "Works,Malmö,pallet,,40,,,,\nWorks,Malmö,pallet,Valve,,200,,,\nWorks,Malmö,truck,,,,1000,10000,1000\n",
        **DIRECT,
    )
    assert network.arcs.freight[:, 0].tolist() == pytest.approx([40 / 8, 40 / 200, 1000 * 50 / 10000, 1000 / 1000])


def test_co2_of_freight(files):
    lanes = "from,to,km,co2_kg_per_tonne_km\nWorks,Malmö,400,0.1\n"
    network = files.network(products="product,weight_kg\nPump,50\nValve,0\n", lanes=lanes, **DIRECT)
    assert network.arcs.co2[:, 0].tolist() == pytest.approx([0.05 * 400 * 0.1 / 1000, 0])


def test_a_lane_has_a_limit_over_all_products_and_one_for_a_named_product(files):
    def limits(case):
        arcs = network_of(case).arcs
        return [[arcs.lane_capacity[row].tolist() if row >= 0 else None for row in rows] for rows in arcs.limits]

    lanes = "from,to,product,period,capacity\nWorks,Malmö,,,200\nWorks,Malmö,,2,50\nWorks,Malmö,Valve,,30\n"
    case, change = files.case(lanes=lanes, **DIRECT), {"table": "lanes", "column": "capacity"}
    assert limits(case) == [[[200, 50, 200], None], [[200, 50, 200], [30] * 3]]
    assert len(network_of(case).arcs.lane_capacity) == 2
    assert limits(case.with_changes(change | {"scale": 2}))[1] == [[400, 100, 400], [60] * 3]
    assert limits(case.with_changes(change | {"set": 7})) == [[[7] * 3, None], [[7] * 3, [30] * 3]]
    assert limits(case.with_changes(change | {"set": 7, "where": {"product": "Pump"}}))[0] == [[200, 50, 200], [7] * 3]


BORDERS = {
    "products": "product,value\nBike,100\nBell,1\n",
    "sites": "site,type,country,existing\nWuxi,plant,CN,yes\nLeon,plant,MX,no\nOshawa,warehouse,CA,yes\n",
    "markets": "market,country\nOmaha,US\n",
    "operations": "production_cost\n80\n",
    "lanes": "from,to\nplant,warehouse\nwarehouse,market\nWuxi,Omaha\n",
    "demand": "quantity\n10\n",
}
BY_ORIGIN = "origin_country,from_country,to_country,product,duty_pct\nCN,,US,Bike,25\n,CA,US,,2\n"


def test_duty_follows_the_origin_and_goes_before_that_of_the_lane(files):
    assert {
        name: duty for name, duty in on_arcs(files.network(**BORDERS, tariffs=BY_ORIGIN), "duty").items() if duty
    } == {
        "Wuxi>Omaha:Bike/CN": 25,
        "Oshawa>Omaha:Bike/CN": 25,
        "Oshawa>Omaha:Bike": 2,
        "Oshawa>Omaha:Bell": 0.02,
    }


def test_a_tariff_disruption_can_follow_the_origin(files):
    rows = "name,kind,target,product,start_day,days\nX,tariff,origin:CN > US,Bike,1,9\n"
    network = files.network(**BORDERS, disruptions=rows)
    (found,) = network.disruptions
    assert (network.countries[found.origin], lane_names(network, found.lanes)) == ("CN", {"Wuxi>Omaha", "Oshawa>Omaha"})
    assert [name for name in node_names(network) if "/" in name] == ["Wuxi:Bike/CN", "Oshawa:Bike/CN"]


def test_a_site_that_uses_goods_of_several_origins_pools_them_at_home(files):
    edits = {"products": "product,value,scrap_pct\nBike,100,50\nBell,1,\n", "returns": "product,quantity\nBike,1\n"}
    network = files.network(**BORDERS | edits | {"lanes": BORDERS["lanes"] + "market,warehouse\n"}, tariffs=BY_ORIGIN)
    arcs = network.arcs
    (home,) = set(arcs.destination[arcs.internal])
    assert home in network.operations.home and home not in arcs.origin[arcs.goods]
    assert arcs.destination[arcs.collection].tolist() == [home]
    assert [name for name in arc_names(network) if "Oshawa>Oshawa" in name] == [
        "Oshawa>Oshawa:Bike",
        "Oshawa>Oshawa:Bike/CN",
    ]


def test_opening_stock_has_the_origin_of_the_plants_that_run(files):
    stocked = BORDERS | {"operations": "site,product,production_cost,opening_stock\nplant,,80,\nOshawa,Bike,,5\n"}
    case = files.case(**stocked, tariffs=BY_ORIGIN)
    assert network_of(case).state.stock[node_names(network_of(case)).index("Oshawa:Bike/CN")] == 5
    both = case.with_changes({"table": "sites", "column": "existing", "set": "yes"})
    assert 'the origin of the goods of day 0 for "Bike" at "Oshawa"' in "".join(both.notices)


def test_paper_rules_read_the_origin_as_the_lanes_start(files):
    case = files.case("rules: paper", **BORDERS, tariffs=BY_ORIGIN)
    duty = on_arcs(network_of(case), "duty")
    assert (duty["Wuxi>Omaha:Bike"], duty["Oshawa>Omaha:Bike"]) == (25, 2)
    assert "origin_country is read as from_country" in "".join(case.notices)


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (
            {"lanes": "from,to,cost_per_pallet\nplant,market,4\n"},
            "row 2, cost_per_pallet: the lane from Works to Malmö",
        ),
        ({"lanes": "from,to,cost_per_shipment\nplant,market,4\n"}, "Give shipment_kg or shipment_units"),
        ({"lanes": "from,to,cost_per_shipment,shipment_kg\nplant,market,4,9\n"}, "Pump, Valve has no weight_kg"),
        ({"disruptions": "name,kind,start_day,mode\nX,outage,1,see\n"}, 'no mode "see". Did you mean "sea"?'),
        ({"disruptions": "name,kind,start_day,mode\nX,recall,1,sea\n"}, "only lanes have a mode"),
        (
            {"disruptions": "name,kind,start_day,target\nX,outage,1,origin:NO > SE\n"},
            "only a tariff follows the origin",
        ),
        ({"disruptions": "name,kind,start_day,target\nX,tariff,1,origin:ZZ > SE\n"}, 'no country "ZZ"'),
    ],
)
def test_what_is_refused(files, edit, said):
    assert said in files.problems(**{"lanes": TWO_MODES} | edit)[0]
